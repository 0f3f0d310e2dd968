from importlib.util import find_spec

import pyarrow as pa
import pytest

from gridfolk.contracts.chain import Chain, open_chain


def _open_engine(engine):
    if engine == "eth-tester":
        from gridfolk.contracts.engines.tester import EthTesterEngine

        return Chain("embedded", EthTesterEngine())
    if engine == "pyrevm" and not find_spec("pyrevm"):
        pytest.skip("pyrevm has no wheel for this platform")
    return open_chain("embedded" if engine == "pyrevm" else "none")


@pytest.fixture
def open_engine():
    """Opens a chain on "twins", "pyrevm" or "eth-tester"."""
    return _open_engine


@pytest.fixture(params=["twins", "pyrevm"])
def chain(request):
    """An empty chain on each fast engine."""
    return _open_engine(request.param)


@pytest.fixture
def drain():
    """Drains a chain into pyarrow tables, which compare by type and value."""
    return lambda chain: {name: pa.table(columns) for name, columns in chain.drain().items()}
