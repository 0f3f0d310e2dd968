"""Gets transactions mined: funds their senders, keeps nonces, sets fees and waits for receipts."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from eth_hash.auto import keccak

from gridfolk.contracts.accounts import address_of
from gridfolk.contracts.engines.base import NodeError
from gridfolk.contracts.node.connection import BACK_OFF_S, Connection, Fault
from gridfolk.contracts.node.transactions import Fees, Transaction, signed

RECEIPT_TIMEOUT_S = 120.0
FEES_LAST_S = 2.0
MAX_TRANSACTION_GAS = 2**24  # EIP-7825
TRANSFER_GAS = 21_000
FIRST_TOP_UP_GAS = 200_000  # doubled each time, so that an idle account is left with little
MAX_TOP_UP_GAS = 6_400_000

_TOP_UP = "a transfer for gas"

Receipt = dict[str, Any]


class Wallet:
    """`payer` is the user's key, or else the address of an account that the node has unlocked."""

    def __init__(self, connection: Connection, chain_id: int, payer: bytes | str) -> None:
        self.connection = connection
        self.chain_id = chain_id
        self.secret = payer if isinstance(payer, bytes) else None
        self._payer = address_of(payer) if isinstance(payer, bytes) else payer
        self._nonces: dict[str, int] = {}
        self._balances_wei: dict[str, int] = {}
        self._top_ups: Counter[str] = Counter()
        self._fees = Fees(0, None)
        self._fees_expire = 0.0
        self._max_gas = 0

    def max_gas(self) -> int:
        """Return the most gas that one transaction may ask for."""
        self._refresh_fees()
        return self._max_gas

    def send(self, transactions: Sequence[Transaction], what: str) -> list[Receipt]:
        """Mine transactions from different accounts, in any order. `what` names them in errors."""
        self._refresh_fees()
        senders = [address_of(each.key) for each in transactions]
        self._fund(senders, [each.gas for each in transactions])
        self._refresh_fees()
        receipts = self._receipts(self._submit(transactions, what), what)
        for sender, receipt in zip(senders, receipts, strict=True):
            price = int(receipt.get("effectiveGasPrice") or hex(self._fees.most), 16)
            rollup_fee = int(receipt.get("l1Fee") or "0x0", 16)
            self._balances_wei[sender] -= int(receipt["gasUsed"], 16) * price + rollup_fee
        return receipts

    def _refresh_fees(self) -> None:
        if time.monotonic() < self._fees_expire:
            return
        node = self.connection
        block = node.need("eth_getBlockByNumber", "latest", False)
        self._max_gas = min(int(block["gasLimit"], 16), MAX_TRANSACTION_GAS)
        if block.get("baseFeePerGas") is None:
            self._fees = Fees(int(node.need("eth_gasPrice"), 16), None)
        else:
            base = int(block["baseFeePerGas"], 16)
            suggested = node.ask("eth_maxPriorityFeePerGas")
            if isinstance(suggested, Fault):
                tip = max(int(node.need("eth_gasPrice"), 16) - base, 0)
            else:
                tip = int(suggested, 16)
            self._fees = Fees(2 * base + tip, tip)  # enough for five full blocks in a row
        self._fees_expire = time.monotonic() + FEES_LAST_S

    def _look_up(self, accounts: Sequence[str]) -> None:
        requests: list[tuple[str, list[Any]]] = []
        for account in accounts:
            requests.append(("eth_getTransactionCount", [account, "pending"]))
            requests.append(("eth_getBalance", [account, "latest"]))
        numbers = [int(answer, 16) for answer in self.connection.need_each(requests)]
        self._nonces.update(zip(accounts, numbers[::2], strict=True))
        self._balances_wei.update(zip(accounts, numbers[1::2], strict=True))

    def _fund(self, senders: Sequence[str], limits: Sequence[int]) -> None:
        self._look_up([sender for sender in senders if sender not in self._nonces])
        price, gifts = self._fees.most, {}
        for sender, gas in zip(senders, limits, strict=True):
            lack_wei = 3 * gas * price // 2 - self._balances_wei[sender]  # fees may rise meanwhile
            if lack_wei > 0:
                spare = min(FIRST_TOP_UP_GAS << self._top_ups[sender], MAX_TOP_UP_GAS)
                gifts[sender] = lack_wei + spare * price
        if not gifts:
            return
        self._look_up([self._payer])
        needed_wei = sum(gifts.values()) + len(gifts) * TRANSFER_GAS * price
        if (held_wei := self._balances_wei[self._payer]) < needed_wei:
            raise self.connection.error(
                f"shows {held_wei / 1e18:.6g} ether in {self._payer}, which pays for gas, and the "
                f"next transactions need {needed_wei / 1e18:.6g}",
                "fund that account, or use fewer homes or days",
            )
        for account, wei in gifts.items():
            self._transfer(account, wei)
        for _ in self._polls(_TOP_UP):
            if self._count(self._payer, "latest") >= self._nonces[self._payer]:
                break
        self._look_up(list(gifts))
        self._top_ups.update(gifts.keys())

    def _count(self, account: str, block: str) -> int:
        return int(self.connection.need("eth_getTransactionCount", account, block), 16)

    def _transfer(self, account: str, wei: int) -> None:
        if self.secret is not None:
            self._submit([Transaction(self.secret, account, b"", TRANSFER_GAS, wei)], _TOP_UP)
            return
        # With its nonce stated, a request repeated after a lost answer fails, and cannot pay twice.
        nonce = self._nonces[self._payer]
        numbers = {"value": hex(wei), "gas": hex(TRANSFER_GAS), "nonce": hex(nonce)}
        transfer = {"from": self._payer, "to": account, **numbers}
        answer = self.connection.ask("eth_sendTransaction", transfer)
        if isinstance(answer, Fault) and self._count(self._payer, "pending") <= nonce:
            raise self._rejected(_TOP_UP, self._payer, answer)
        self._nonces[self._payer] += 1

    def _submit(self, transactions: Sequence[Transaction], what: str) -> list[str]:
        senders, raw = [address_of(each.key) for each in transactions], []
        for sender, transaction in zip(senders, transactions, strict=True):
            raw.append(signed(transaction, self._nonces[sender], self._fees, self.chain_id))
            self._nonces[sender] += 1
        requests = [("eth_sendRawTransaction", ["0x" + each.hex()]) for each in raw]
        hashes = []
        for position, answer in enumerate(self.connection.ask_each(requests)):
            if isinstance(answer, Fault):
                answer = self._insist(raw[position], answer, senders[position], what)
            hashes.append(answer)
        return hashes

    def _insist(self, raw: bytes, fault: Fault, sender: str, what: str) -> str:
        """Return the hash of a transaction that met an error, if the node holds it after all.

        So it does after a lost answer, and on Hardhat, which answers a revert with an error.
        """
        known_as = "0x" + keccak(raw).hex()
        for pause_s in BACK_OFF_S[:3]:
            if isinstance(self.connection.ask("eth_getTransactionByHash", known_as), dict):
                return known_as
            time.sleep(pause_s)
            if self.connection.ask("eth_sendRawTransaction", "0x" + raw.hex()) == known_as:
                return known_as
        raise self._rejected(what, sender, fault)

    def _rejected(self, what: str, sender: str, fault: Fault) -> NodeError:
        return self.connection.error(
            f"rejected {what} from {sender}: {fault.message}",
            "check the node's limits, and that no other run is using it with the same key",
        )

    def _receipts(self, hashes: Sequence[str], what: str) -> list[Receipt]:
        found: dict[str, Receipt] = {}
        for _ in self._polls(what):
            waiting = [each for each in hashes if each not in found]
            requests = [("eth_getTransactionReceipt", [each]) for each in waiting]
            receipts = zip(waiting, self.connection.need_each(requests), strict=True)
            found |= {each: receipt for each, receipt in receipts if receipt}
            if len(found) == len(hashes):
                break
        return [found[each] for each in hashes]

    def _polls(self, what: str) -> Iterator[None]:
        """Yield ever less often, until the caller stops or the wait has been too long."""
        pause_s, give_up = 0.001, time.monotonic() + RECEIPT_TIMEOUT_S
        while time.monotonic() < give_up:
            yield
            time.sleep(pause_s)
            pause_s = min(2 * pause_s, 1.0)
        raise self.connection.error(
            f"took {what}, but has not mined it in {RECEIPT_TIMEOUT_S:g} s",
            "check that the node is mining, and that its fees have not leapt",
        )
