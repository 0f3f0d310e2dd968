import json
import os

import pytest

from gridfolk.contracts import compiler
from gridfolk.contracts.abi import ARTIFACTS
from gridfolk.errors import GridfolkError


@pytest.fixture
def solc():
    try:
        compiler.find_solc()
    except compiler.CompilerMissingError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


def test_the_shipped_artifacts_are_those_of_the_sources(solc):
    shipped = {path.stem: json.loads(path.read_text()) for path in ARTIFACTS.glob("*.json")}

    assert compiler.compile_sources() == shipped, "run `python -m gridfolk.contracts.compiler`"


def test_a_missing_library_is_named_with_the_remedy(tmp_path):
    (tmp_path / "Needy.sol").write_text('import {Gone} from "@openzeppelin/contracts/Gone.sol";\n')

    with pytest.raises(compiler.CompilerMissingError, match=r"Needy\.sol imports .*Gone.*npm ci"):
        compiler.compile_sources(tmp_path)


def test_a_mistake_in_a_source_is_reported_with_its_place(solc, tmp_path):
    (tmp_path / "Broken.sol").write_text("pragma solidity 0.8.30;\ncontract Broken { uint }\n")

    with pytest.raises(GridfolkError, match=r"Broken\.sol:2"):
        compiler.compile_sources(tmp_path)
