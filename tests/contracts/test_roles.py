"""Who may call what, in all three contracts."""

import pytest

from gridfolk.contracts.abi import load_artifact
from gridfolk.contracts.accounts import account_of
from gridfolk.contracts.demand_response import DemandResponse
from gridfolk.contracts.export_coordinator import ExportCoordinator
from gridfolk.contracts.roles_twin import ADMIN, AGGREGATOR, BUYER, KEEPER, MINTER, RELAY

EVERYONE = ("aggregator", "keeper", "buyer", "home", "stranger")
NOT_ADMIN = "AccessControlUnauthorizedAccount"
# Each function's one rightful caller, and what all others are told.
GUARDED = {
    "ExportCoordinator": {
        "register": ("aggregator", "NotAggregator"),
        "publish": ("aggregator", "NotAggregator"),
        "reportSigned": ("aggregator", "NotAggregator"),
        "reportRelayed": ("aggregator", "NotRelay"),
        "advance": ("keeper", "NotKeeper"),
        "report": ("home", "NotRegistered"),
        "leave": ("home", "NotRegistered"),
    },
    "DemandResponse": {
        "admit": ("aggregator", "NotAggregator"),
        "award": ("aggregator", "NotAggregator"),
        "advance": ("keeper", "NotKeeper"),
        **dict.fromkeys(("open", "activate", "cancel", "reclaim"), ("buyer", "NotBuyer")),
        "enrol": ("home", "NotAdmitted"),
        **dict.fromkeys(("offer", "commit", "leave"), ("home", "NotEnrolled")),
    },
    "PaymentToken": {"mint": ("buyer", "NotMinter")},
}
FOR_ANYONE = {
    "ExportCoordinator": set(),
    "DemandResponse": {"report", "settle", "close", "withdraw"},
    "PaymentToken": {"approve", "transfer", "transferFrom"},
}


@pytest.fixture
def addresses(chain):
    roles = {"aggregator": "aggregator", "keeper": "keeper", "origin_s": 0}
    fleet = ExportCoordinator.deploy(chain, interval_s=60, **roles)
    flex = DemandResponse.deploy(chain, buyer="buyer", **roles)
    fleet.register(["home"])
    flex.admit(["home"])
    flex.enrol("home")
    prices = {"use_price": 1, "standby_price": 1, "penalty_price": 1}
    flex.open(0, closes_s=10, reports_end_s=20, budget=1, share_bps=0, **prices)
    assert chain.mine(0) == []
    return dict(zip(GUARDED, (fleet.address, flex.address, flex.token), strict=True))


def error_of(chain, sender, *call):
    chain.send(sender, *call)
    return "".join(refusal.error.partition("(")[0] for refusal in chain.mine(0))


def blank(kind):
    return [] if kind.endswith("[]") else {"bytes": b"", "address": account_of("x")}.get(kind, 0)


@pytest.mark.parametrize("name", GUARDED)
def test_every_function_that_writes_is_accounted_for(name):
    abi = load_artifact(name).abi
    writers = {
        entry["name"]
        for entry in abi
        if entry["type"] == "function" and entry["stateMutability"] not in ("view", "pure")
    }

    assert writers == {*GUARDED[name], *FOR_ANYONE[name], "grantRole", "revokeRole", "renounceRole"}


@pytest.mark.parametrize(
    ("name", "function"), [(name, function) for name in GUARDED for function in GUARDED[name]]
)
def test_each_guarded_function_refuses_every_wrong_caller(chain, addresses, name, function):
    allowed, error = GUARDED[name][function]
    call = (addresses[name], function, *map(blank, load_artifact(name).functions[function].kinds))

    for sender in EVERYONE:
        assert (error_of(chain, sender, *call) == error) == (sender != allowed), sender


@pytest.mark.parametrize("name", GUARDED)
@pytest.mark.parametrize("function", ["grantRole", "revokeRole"])
def test_nobody_can_give_or_take_a_role_but_the_relays(chain, addresses, name, function):
    for role in (ADMIN, AGGREGATOR, BUYER, KEEPER, MINTER, RELAY):
        for sender in EVERYONE:
            allowed = (name, role, sender) == ("ExportCoordinator", RELAY, "aggregator")
            error = error_of(chain, sender, addresses[name], function, role, account_of("x"))
            assert error == ("" if allowed else NOT_ADMIN)


def test_relays_appoint_and_dismiss_relays_until_none_is_left(chain, addresses):
    fleet, relay = addresses["ExportCoordinator"], account_of("relay")
    steps = [
        ("aggregator", "grantRole", RELAY, relay, ""),
        ("relay", "reportRelayed", [], [], ""),
        ("relay", "revokeRole", RELAY, account_of("aggregator"), ""),
        ("aggregator", "reportRelayed", [], [], "NotRelay"),
        ("aggregator", "renounceRole", RELAY, relay, "AccessControlBadConfirmation"),
        ("relay", "renounceRole", RELAY, relay, ""),
        ("relay", "reportRelayed", [], [], "NotRelay"),
        ("aggregator", "grantRole", RELAY, relay, NOT_ADMIN),
    ]

    for sender, *call, error in steps:
        assert error_of(chain, sender, fleet, *call) == error
    assert not chain.call(fleet, "hasRole", RELAY, relay)
    assert chain.call(fleet, "hasRole", KEEPER, account_of("keeper"))
