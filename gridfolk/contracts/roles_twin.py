"""`Roles.sol` in plain Python, with the checks of OpenZeppelin's `AccessControl`."""

from __future__ import annotations

from eth_hash.auto import keccak

from gridfolk.contracts.engines.base import revert

ADMIN = 0
"""The role that would grant the others. Nobody holds it."""

AGGREGATOR, BUYER, KEEPER, MINTER, RELAY = (
    int.from_bytes(keccak(f"{name}_ROLE".encode()), "big")
    for name in ("AGGREGATOR", "BUYER", "KEEPER", "MINTER", "RELAY")
)
_ERRORS = {
    AGGREGATOR: "NotAggregator",
    BUYER: "NotBuyer",
    KEEPER: "NotKeeper",
    MINTER: "NotMinter",
    RELAY: "NotRelay",
}


class RolesTwin:
    """Each role is its `bytes32`, as an integer."""

    def __init__(self, holders: dict[int, str]) -> None:
        self._holders = set(holders.items())

    def has_role(self, role: int, account: str) -> bool:
        return (role, account) in self._holders

    def get_role_admin(self, role: int) -> int:
        return RELAY if role == RELAY else ADMIN

    def grant_role(self, sender: str, role: int, account: str) -> None:
        self._only_admin(role, sender)
        self._holders.add((role, account))

    def revoke_role(self, sender: str, role: int, account: str) -> None:
        self._only_admin(role, sender)
        self._holders.discard((role, account))

    def renounce_role(self, sender: str, role: int, confirmation: str) -> None:
        if confirmation != sender:
            raise revert("AccessControlBadConfirmation")
        self._holders.discard((role, sender))

    def _only(self, role: int, sender: str) -> None:
        if (role, sender) not in self._holders:
            raise revert(_ERRORS[role], sender)

    def _only_admin(self, role: int, sender: str) -> None:
        admin = self.get_role_admin(role)
        if not self.has_role(admin, sender):
            raise revert("AccessControlUnauthorizedAccount", sender, admin)

    def _saved_roles(self) -> list[list[str]]:
        return [[hex(role), account] for role, account in sorted(self._holders)]

    def _restore_roles(self, saved: list[list[str]]) -> None:
        self._holders = {(int(role, 16), account) for role, account in saved}
