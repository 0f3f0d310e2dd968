"""`PaymentToken.sol` in plain Python, with the checks of OpenZeppelin's ERC-20 in their order."""

from __future__ import annotations

from collections import Counter
from typing import Any

from gridfolk.contracts.accounts import ZERO_ADDRESS
from gridfolk.contracts.engines.base import Host, revert
from gridfolk.contracts.roles_twin import MINTER, RolesTwin

DECIMALS = 6
MAX_SUPPLY = 2**63 - 1


class PaymentTokenTwin(RolesTwin):
    def __init__(self, host: Host, sender: str) -> None:
        super().__init__({MINTER: sender})
        self._emit = host.emit
        self._minter = sender
        self._balances: Counter[str] = Counter()
        self._allowances: Counter[tuple[str, str]] = Counter()

    def minter(self) -> str:
        return self._minter

    def decimals(self) -> int:
        return DECIMALS

    def total_supply(self) -> int:
        return self._balances.total()

    def balance_of(self, account: str) -> int:
        return self._balances[account]

    def allowance(self, owner: str, spender: str) -> int:
        return self._allowances[owner, spender]

    def mint(self, sender: str, to: str, value: int) -> None:
        self._only(MINTER, sender)
        room = MAX_SUPPLY - self.total_supply()
        if value > room:
            raise revert("SupplyExceeded", value, room)
        if to == ZERO_ADDRESS:
            raise revert("ERC20InvalidReceiver", to)

        self._balances[to] += value
        self._emit("Transfer", (ZERO_ADDRESS, to, value))

    def approve(self, sender: str, spender: str, value: int) -> None:
        if value > MAX_SUPPLY:
            raise revert("AllowanceTooLarge", value)
        if spender == ZERO_ADDRESS:
            raise revert("ERC20InvalidSpender", spender)

        self._allowances[sender, spender] = value
        self._emit("Approval", (sender, spender, value))

    def transfer(self, sender: str, to: str, value: int) -> None:
        if to == ZERO_ADDRESS:
            raise revert("ERC20InvalidReceiver", to)
        if value > self._balances[sender]:
            raise revert("ERC20InsufficientBalance", sender, self._balances[sender], value)

        self._balances[sender] -= value
        self._balances[to] += value
        self._emit("Transfer", (sender, to, value))

    def transfer_from(self, sender: str, owner: str, to: str, value: int) -> None:
        allowance = self._allowances[owner, sender]
        if value > allowance:
            raise revert("ERC20InsufficientAllowance", sender, allowance, value)
        if owner == ZERO_ADDRESS:
            raise revert("ERC20InvalidApprover", owner)

        self.transfer(owner, to, value)
        self._allowances[owner, sender] -= value

    def state(self) -> dict[str, Any]:
        return {
            "roles": self._saved_roles(),
            "balances": dict(self._balances),
            "allowances": [[*pair, value] for pair, value in self._allowances.items()],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._restore_roles(state["roles"])
        self._balances = Counter(state["balances"])
        self._allowances = Counter(
            {(owner, spender): value for owner, spender, value in state["allowances"]}
        )
