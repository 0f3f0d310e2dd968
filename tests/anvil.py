"""anvil from node_modules, on loopback."""

import json
import os
import shutil
import socket
import subprocess
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
_OPTIONS = ["-q", "--hardfork", "cancun", "--prune-history", "--transaction-block-keeper", "256"]
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Anvil:
    def __init__(self, process, port):
        self.url = f"http://127.0.0.1:{port}"
        self._process = process

    def post(self, body):
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(self.url, json.dumps(body).encode(), headers)
        with _DIRECT.open(request, timeout=30) as response:
            return json.load(response)

    def ask(self, method, *parameters):
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": parameters}
        return self.post(request)["result"]

    def stop(self):
        self._process.kill()
        self._process.wait()


def find_anvil():
    """Return the native program, not npm's wrapper, which would leave it running when killed."""
    found = sorted(ROOT.glob("node_modules/@foundry-rs/anvil-*/bin/anvil*"))
    return found[0] if found else shutil.which("anvil")


@contextmanager
def running_anvil(*options):
    """Start a node on a free port, and stop it afterwards."""
    program = find_anvil()
    if program is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("anvil is missing: run npm ci --ignore-scripts")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [program, "--host", "127.0.0.1", "--port", str(port), *_OPTIONS, *map(str, options)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    node = Anvil(process, port)
    try:
        for _ in range(1500):
            try:
                node.ask("eth_chainId")
                break
            except OSError:
                if process.poll() is not None:
                    raise RuntimeError("anvil did not start") from None
                time.sleep(0.02)
        yield node
    finally:
        node.stop()


@pytest.fixture
def anvil():
    """A fresh node."""
    with running_anvil() as node:
        yield node
