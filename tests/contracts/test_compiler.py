import json
import os
import shutil

import pytest

from gridfolk.contracts import compiler
from gridfolk.contracts.abi import ARTIFACTS, load_artifact
from gridfolk.contracts.demand_response import DemandResponse
from gridfolk.contracts.metering import meter
from gridfolk.errors import GridfolkError, InputError

REBUILD = "run `python -m gridfolk.contracts.compiler`"


@pytest.fixture
def solc():
    try:
        compiler.find_solc()
    except compiler.CompilerMissingError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


def test_the_shipped_artifacts_are_those_of_the_sources(solc):
    for name, compiled in compiler.compile_sources().items():
        shipped = json.loads((ARTIFACTS / f"{name}.json").read_text())
        del shipped["gas"]

        assert compiled == shipped, REBUILD


def test_the_shipped_gas_figures_are_those_of_the_bytecode():
    shipped = {path.stem: load_artifact(path.stem).gas for path in ARTIFACTS.glob("*.json")}

    assert meter(ARTIFACTS) == shipped, REBUILD


def test_a_client_deploys_a_users_changed_contract(solc, open_engine, tmp_path, monkeypatch):
    # Only the token's sources stand in for ours, which spares compiling the rest.
    ours, theirs, out = tmp_path / "ours", tmp_path / "theirs", tmp_path / "out"
    shutil.copytree(ARTIFACTS, out)
    for folder in (ours, theirs):
        folder.mkdir()
    for file in ("PaymentToken.sol", "Roles.sol"):
        shutil.copy(compiler.SOURCES / file, ours)
    token = (ours / "PaymentToken.sol").read_text()
    (theirs / "PaymentToken.sol").write_text(token.replace("return 6;", "return 9;"))
    monkeypatch.setattr(compiler, "SOURCES", ours)
    chain = open_engine("pyrevm")
    chain.artifacts = out
    load_artifact("PaymentToken", out)  # an earlier read must not outlive the build

    with pytest.warns(UserWarning, match="gas"):  # the sample of calls needs all three
        assert compiler.build(theirs, out) == ["PaymentToken"]

    contract = DemandResponse.deploy(chain, aggregator="a", buyer="b", origin_s=0)
    assert chain.call(contract.token, "decimals") == 9


def test_a_folder_without_sources_or_artifacts_is_named(tmp_path):
    with pytest.raises(InputError, match="Solidity files"):
        compiler.build(tmp_path, tmp_path / "out")
    with pytest.raises(InputError, match="no compiled PaymentToken"):
        load_artifact("PaymentToken", tmp_path)
    (tmp_path / "PaymentToken.json").write_text("{}")
    with pytest.raises(InputError, match="cannot be read"):
        load_artifact("PaymentToken", tmp_path)


def test_a_missing_library_is_named_with_the_remedy(tmp_path):
    (tmp_path / "Needy.sol").write_text('import {Gone} from "@openzeppelin/contracts/Gone.sol";\n')

    with pytest.raises(compiler.CompilerMissingError, match=r"Needy\.sol imports .*Gone.*npm ci"):
        compiler.compile_sources(tmp_path)


def test_a_mistake_in_a_source_is_reported_with_its_place(solc, tmp_path):
    (tmp_path / "Broken.sol").write_text("pragma solidity 0.8.30;\ncontract Broken { uint }\n")

    with pytest.raises(GridfolkError, match=r"Broken\.sol:2"):
        compiler.compile_sources(tmp_path)
