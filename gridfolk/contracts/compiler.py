"""Rebuild the shipped artifacts from their sources: `python -m gridfolk.contracts.compiler`."""

from __future__ import annotations

import json
import os
import posixpath
import re
import shutil
import sys
from pathlib import Path
from typing import Any

from gridfolk.contracts.abi import ARTIFACTS
from gridfolk.errors import GridfolkError

SOURCES = Path(__file__).parent / "solidity"
NODE_MODULES = Path(__file__).parents[2] / "node_modules"
SOLC_VERSION = "0.8.30"
SETTINGS = {
    "evmVersion": "cancun",
    "viaIR": True,
    "optimizer": {"enabled": True, "runs": 1_000_000},
    # Without the sources' hash, editing a comment leaves the bytecode as it was.
    "metadata": {"appendCBOR": False},
    "outputSelection": {"*": {"*": ["abi", "evm.bytecode.object"]}},
}

_IMPORT = re.compile(r"""^import\s[^;"']*["']([^"']+)["']""", re.MULTILINE)


class CompilerMissingError(GridfolkError):
    """The Solidity compiler of the right version, or a library, is not installed."""


def find_solc() -> Path:
    """Return the compiler: npm's in a checkout, else a native one that py-solc-x installed."""
    import solcx

    if (NODE_MODULES / "solc").is_dir() and shutil.which("node") and os.name == "posix":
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

    own = {path.name: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.sol"))}
    sources = {name: {"content": text} for name, text in _with_libraries(own).items()}
    request = {"language": "Solidity", "sources": sources, "settings": SETTINGS}
    try:
        output = solcx.compile_standard(request, solc_binary=find_solc())
    except solcx.exceptions.SolcError as error:
        raise GridfolkError(f"the contracts do not compile:\n{error.message}") from error
    return {
        name: {"abi": contract["abi"], "bytecode": contract["evm"]["bytecode"]["object"]}
        for file in own
        for name, contract in output["contracts"].get(file, {}).items()
        # Libraries of internal functions have no ABI, and interfaces no bytecode.
        if contract["abi"] and contract["evm"]["bytecode"]["object"]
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


def _with_libraries(own: dict[str, str]) -> dict[str, str]:
    """Return the sources by name, with every file of an npm package that they import."""
    sources, unread = dict(own), list(own)
    while unread:
        importer = unread.pop()
        for name in _IMPORT.findall(sources[importer]):
            if name.startswith("."):
                name = posixpath.normpath(posixpath.join(posixpath.dirname(importer), name))
            if name in sources or not name.startswith("@"):
                continue
            if not (NODE_MODULES / name).is_file():
                raise CompilerMissingError(
                    f"{importer} imports {name}, which is not installed. "
                    "Run `npm ci --ignore-scripts` in a checkout."
                )
            sources[name] = (NODE_MODULES / name).read_text(encoding="utf-8")
            unread.append(name)
    return sources


def _one_entry_a_line(artifact: dict[str, Any]) -> str:
    abi = ",\n".join(f"    {json.dumps(entry)}" for entry in artifact["abi"])
    return f'{{\n  "abi": [\n{abi}\n  ],\n  "bytecode": "{artifact["bytecode"]}"\n}}\n'


if __name__ == "__main__":
    main()
