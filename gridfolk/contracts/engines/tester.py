"""The back end `embedded` without pyrevm: signed transactions, through web3 to eth-tester.

Each transaction gets a block of its own there, and its gas is true. The node's timestamps follow
the wall clock and its chain id is fixed, so contracts are shown ours in their place.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from eth.vm.chain_context import ChainContext
from eth.vm.forks.cancun import CancunVM
from eth_tester import EthereumTester, PyEVMBackend
from eth_tester.exceptions import TransactionFailed
from web3 import EthereumTesterProvider, Web3
from web3.exceptions import ContractPanicError

from gridfolk.contracts.abi import Entry, error_text
from gridfolk.contracts.accounts import account_of, key_of
from gridfolk.contracts.engines.base import CHAIN_ID, Batch, Contract, Events, RevertError
from gridfolk.contracts.engines.logs import Logs

GAS_LIMIT = 15_000_000  # half a block, so that the base fee never rises above its first 1 gwei
MAX_FEE_WEI = 10**9
ALLOWANCE_WEI = 10**18


class EthTesterEngine:
    name = "eth-tester"
    chain_id = CHAIN_ID

    def __init__(self) -> None:
        self._time_s = 0
        self._backend = PyEVMBackend(vm_configuration=((0, _vm_at(lambda: self._time_s)),))
        self.web3: Any = Web3(EthereumTesterProvider(EthereumTester(self._backend)))
        self._node_chain_id = self.web3.eth.chain_id
        self._funder = self.web3.eth.accounts[0]
        self._logs = Logs()

    def start_block(self, number: int, time_s: int) -> None:
        self._time_s = time_s

    def create(
        self, contract: Contract, sender: str, nonce: int, calldata: bytes, number: int
    ) -> None:
        creation = self._transaction(sender, "", calldata)
        self._try(contract, creation)  # first, so that a refusal uses up no nonce
        self._send(sender, creation, number)

    def execute(self, batch: Batch, first_number: int) -> dict[int, str]:
        errors = {}
        calls = zip(batch.senders, batch.calldata, strict=True)
        for number, (sender, calldata) in enumerate(calls, first_number):
            transaction = self._transaction(sender, batch.contract.address, calldata)
            if not self._send(sender, transaction, number):
                errors[number] = self._why_refused(batch.contract, transaction)
        return errors

    def call(self, contract: Contract, function: Entry, arguments: Sequence[Any]) -> Any:
        view = {"from": self._funder, "to": contract.address, "data": function.encode(arguments)}
        return function.decode_result(self._try(contract, view))

    def drain(self, events: Sequence[Entry]) -> list[Events]:
        return self._logs.drain(events)

    def state(self) -> dict[str, Any]:
        """Return the node's whole database, since its tries keep only the hashes of slots."""
        items = [item for pair in self._database().items() for item in pair]
        return {
            "bytes": np.frombuffer(b"".join(items), np.uint8),
            "offsets": np.cumsum([0, *map(len, items)], dtype=np.int64),
        }

    def restore(self, state: dict[str, Any]) -> None:
        content = np.asarray(state["bytes"], np.uint8).tobytes()
        items = [content[start:stop] for start, stop in pairwise(state["offsets"])]
        database = self._database()
        database.clear()
        database.update(zip(items[::2], items[1::2], strict=True))
        node = self._backend.chain
        self._backend.chain = type(node)(node.chaindb.db)

    def _database(self) -> dict[bytes, bytes]:
        return self._backend.chain.chaindb.db.wrapped_db.kv_store

    def _transaction(self, sender: str, to: str, calldata: bytes) -> dict[str, Any]:
        """Return a transaction without its nonce, having funded a sender that is new."""
        account = account_of(sender)
        if not self.web3.eth.get_balance(account):
            gift = {"from": self._funder, "to": account, "value": ALLOWANCE_WEI, "gas": 21_000}
            self.web3.eth.send_transaction(gift)
        return {
            "from": account,
            **({"to": to} if to else {}),
            "data": calldata,
            "gas": GAS_LIMIT,
            "maxFeePerGas": MAX_FEE_WEI,
            "maxPriorityFeePerGas": 0,
        }

    def _send(self, sender: str, transaction: dict[str, Any], number: int) -> bool:
        eth = self.web3.eth
        nonce = eth.get_transaction_count(transaction["from"])
        complete = transaction | {"nonce": nonce, "chainId": self._node_chain_id}
        signed = eth.account.sign_transaction(complete, key_of(sender))
        receipt = eth.get_transaction_receipt(eth.send_raw_transaction(signed.raw_transaction))
        for log in receipt["logs"]:
            self._logs.add(number, [bytes(topic) for topic in log["topics"]], bytes(log["data"]))
        return receipt["status"] == 1

    def _why_refused(self, contract: Contract, transaction: dict[str, Any]) -> str:
        """Ask again with a call: a receipt gives no reason, and the refusal changed nothing."""
        try:
            self._try(contract, transaction)
        except RevertError as error:
            return str(error)
        return contract.explain(b"")

    def _try(self, contract: Contract, transaction: dict[str, Any]) -> bytes:
        try:
            return bytes(self.web3.eth.call(transaction))
        except ContractPanicError as error:
            revert_data = bytes.fromhex(str(error.data).removeprefix("0x"))
        except TransactionFailed as error:
            # eth-tester gives the revert data only as the text of a bytes literal.
            reason = str(error).removeprefix("execution reverted: ")
            if not reason.startswith(("b'", 'b"')):
                raise RevertError(error_text("Halted", [reason])) from None
            revert_data = ast.literal_eval(reason)
        raise RevertError(contract.explain(revert_data))


def _vm_at(time_s: Callable[[], int]) -> type[CancunVM]:
    """Return a VM in which `block.timestamp` is `time_s()`, and `block.chainid` is ours."""

    class SimulatedVM(CancunVM):
        @classmethod
        def create_execution_context(cls, header: Any, prev_hashes: Any, chain_context: Any) -> Any:
            shown = header.copy(timestamp=time_s())
            return super().create_execution_context(shown, prev_hashes, ChainContext(CHAIN_ID))

    return SimulatedVM
