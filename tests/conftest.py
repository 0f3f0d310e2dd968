import hashlib
import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent


def _kernel_cache():
    # numba's cache misses edits to a kernel's callees in other files, so key it by all kernels.
    sources = (path.read_bytes() for path in sorted((ROOT / "gridfolk").rglob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"njit" in text)).hexdigest()
    return ROOT / ".numba_cache" / digest[:16]


os.environ.setdefault("NUMBA_CACHE_DIR", str(_kernel_cache()))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data sets, which is not part of the repository."""
    folder = Path(os.environ.get("GRIDFOLK_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real data sets are absent: set GRIDFOLK_DATA to their folder")
    return folder.resolve()


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder, and return its exit code, output and errors."""
    from gridfolk.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return (ended.value.code, *capsys.readouterr())

    return call
