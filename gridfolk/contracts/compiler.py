"""Rebuild the shipped artifacts from their sources: `python -m gridfolk.contracts.compiler`."""

from __future__ import annotations

import json
import os
import shutil
import sys
from pathlib import Path
from typing import Any

from gridfolk.contracts.abi import ARTIFACTS
from gridfolk.errors import GridfolkError

SOURCES = Path(__file__).parent / "solidity"
SOLC_VERSION = "0.8.30"
SETTINGS = {
    "evmVersion": "cancun",
    "viaIR": True,
    "optimizer": {"enabled": True, "runs": 1_000_000},
    # Without the sources' hash, editing a comment leaves the bytecode as it was.
    "metadata": {"appendCBOR": False},
    "outputSelection": {"*": {"*": ["abi", "evm.bytecode.object"]}},
}


class CompilerMissingError(GridfolkError):
    """No Solidity compiler of the right version is installed."""


def find_solc() -> Path:
    """Return the compiler: npm's in a checkout, else a native one that py-solc-x installed."""
    import solcx

    npm_solc = Path(__file__).parents[2] / "node_modules" / "solc"
    if npm_solc.is_dir() and shutil.which("node") and os.name == "posix":
        return SOURCES / "solc.js"
    try:
        return Path(solcx.install.get_executable(SOLC_VERSION))
    except solcx.exceptions.SolcNotInstalled:
        raise CompilerMissingError(
            f"solc {SOLC_VERSION} is not installed. Run `npm ci --ignore-scripts` in a checkout, "
            f"or `python -m solcx.install v{SOLC_VERSION}`."
        ) from None


def compile_sources(folder: Path = SOURCES) -> dict[str, dict[str, Any]]:
    """Return the artifact (ABI and creation bytecode) of each contract in `folder`, by name."""
    import solcx

    sources = {
        path.name: {"content": path.read_text(encoding="utf-8")}
        for path in sorted(folder.glob("*.sol"))
    }
    request = {"language": "Solidity", "sources": sources, "settings": SETTINGS}
    try:
        output = solcx.compile_standard(request, solc_binary=find_solc())
    except solcx.exceptions.SolcError as error:
        raise GridfolkError(f"the contracts do not compile:\n{error.message}") from error
    return {
        name: {"abi": contract["abi"], "bytecode": contract["evm"]["bytecode"]["object"]}
        for contracts in output["contracts"].values()
        for name, contract in contracts.items()
        if contract["abi"]  # libraries of internal functions have none
    }


def main() -> None:
    try:
        artifacts = compile_sources()
    except GridfolkError as error:
        sys.exit(str(error))
    for name, artifact in artifacts.items():
        path = ARTIFACTS / f"{name}.json"
        path.write_text(_one_entry_a_line(artifact), encoding="utf-8")
        print(path)


def _one_entry_a_line(artifact: dict[str, Any]) -> str:
    abi = ",\n".join(f"    {json.dumps(entry)}" for entry in artifact["abi"])
    return f'{{\n  "abi": [\n{abi}\n  ],\n  "bytecode": "{artifact["bytecode"]}"\n}}\n'


if __name__ == "__main__":
    main()
