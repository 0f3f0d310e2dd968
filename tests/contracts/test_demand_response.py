"""The rules of `DemandResponse.sol`, on its bytecode and on its twin."""

import pytest

from gridfolk.contracts.accounts import ZERO_ADDRESS, account_of, key_of, meter_key_of
from gridfolk.contracts.demand_response import DemandResponse, Position
from gridfolk.contracts.demand_response_twin import readings_for
from gridfolk.contracts.signatures import CURVE_ORDER, sign

ORIGIN_S, START_S, END_S, CLOSES_S, REPORTS_END_S = 1000, 2000, 3000, 4000, 5000
DAY_S = 86_400
BUDGET = 5_000_000
TERMS = {
    "closes_s": CLOSES_S,
    "reports_end_s": REPORTS_END_S,
    "budget": BUDGET,
    "use_price": 400_000,
    "standby_price": 10_001,
    "penalty_price": 200_003,
    "share_bps": 1250,
}


def refused(chain):
    """Mine, and return the names of the errors."""
    return [refusal.error.partition("(")[0] for refusal in chain.mine(chain.time_s)]


def deploy(chain):
    """Return a contract with event 1 open, in which units a and b have made offers."""
    contract = DemandResponse.deploy(chain, aggregator="agg", buyer="buyer", origin_s=ORIGIN_S)
    contract.admit(["a", "b", "idle"])
    contract.open(1, **TERMS)
    for unit in "ab":
        contract.enrol(unit)
        contract.offer(unit, 1, 3000, 6500)
    assert refused(chain) == []
    return contract


@pytest.fixture
def contract(chain):
    return deploy(chain)


def call_for(contract, up=False, baseline_wh=4000):
    contract.activate(1, START_S, END_S, up)
    for unit in "ab":
        contract.commit(unit, 1, baseline_wh)
        contract.award(1, unit, 2500, 300_001, 6500)


def test_a_case_worked_by_hand(chain, contract, drain):
    call_for(contract)
    contract.advance(END_S)
    contract.report("a", 1, 2223)
    assert refused(chain) == []
    assert contract.position(1, "a")[9:] == (False, 0, 0, 0, 0, 0)
    contract.settle(1, "a")
    contract.advance(REPORTS_END_S)
    contract.close(1)
    for name in ("a", "b", "agg", "buyer"):
        contract.withdraw(name)
    assert refused(chain) == []

    # Delivered: 4000 - 2223 = 1777 Wh.    Use: 1.777 * 300,001 = 533,101.8.
    # Standby: 6.5 * 10,001 = 65,006.5.    Penalty: 0.723 * 200,003 = 144,602.2.
    # Earned: 533,101 + 65,006 - 144,602 = 453,505, of which an eighth is 56,688.1.
    paid = (1777, 533_101, 65_006, 144_602, 56_688)
    position = Position(3000, 6500, True, 4000, 2500, 300_001, 6500, True, 2223, True, *paid)
    assert contract.position(1, "a") == position
    balances = [contract.balance(name) for name in ("a", "b", "agg", "buyer")]
    assert balances == [396_817, 0, 56_688, BUDGET - 453_505]
    assert (contract.owed("a"), contract.escrow(1)) == (0, 0)
    (row,) = drain(chain)["events/Settled"].to_pylist()
    assert tuple(row[field] for field in Position._fields[-5:]) == paid


@pytest.mark.parametrize(
    ("up", "baseline_wh", "used_wh", "delivered_wh", "use_payment", "penalty"),
    [
        (False, 1000, -4000, 5000, 750_002, 0),  # a battery exports; only the award is paid
        (True, -1000, 1500, 2500, 750_002, 0),
        (True, 4000, 3000, 0, 0, 65_006),  # the wrong way; the penalty stops at the payments
        (False, 4000, 4100, 0, 0, 65_006),
    ],
)
def test_delivery_has_a_direction_and_payments_have_limits(
    chain, contract, up, baseline_wh, used_wh, delivered_wh, use_payment, penalty
):
    call_for(contract, up, baseline_wh)
    contract.advance(END_S)
    contract.report("a", 1, used_wh)
    contract.settle(1, "a")

    assert refused(chain) == []
    assert contract.position(1, "a")[10:14] == (delivered_wh, use_payment, 65_006, penalty)


def test_an_event_never_activated_pays_only_for_standing_by(chain, contract):
    contract.award(1, "a", 0, 0, 6500)
    contract.advance(CLOSES_S - 1)
    contract.report("a", 1, -700)
    contract.advance(CLOSES_S)
    contract.cancel(1)
    contract.report("a", 1, -700)
    contract.settle(1, "a")

    assert refused(chain) == ["EarlyReading", "PeriodOver"]
    assert contract.position(1, "a")[10:] == (0, 0, 65_006, 0, 8125)


def test_a_unit_that_leaves_keeps_its_award_and_takes_no_more(chain, contract):
    call_for(contract)
    for unit in "ab":
        contract.leave(unit)
    contract.award(1, "b", 0, 0, 0)
    assert refused(chain) == []
    contract.leave("a")
    contract.offer("a", 1, 1, 1)
    contract.commit("a", 1, 1)
    contract.award(1, "a", 2501, 300_001, 6500)
    contract.award(1, "b", 0, 0, 1)
    assert refused(chain) == ["NotEnrolled"] * 5

    contract.advance(END_S)
    contract.report("a", 1, 2223)
    contract.settle(1, "a")
    contract.withdraw("a")
    contract.enrol("b")

    assert refused(chain) == []
    assert contract.balance("a") == 396_817  # as in the case worked by hand
    assert (contract.is_enrolled("a"), contract.is_enrolled("b")) == (False, True)


def test_when_nobody_reports_the_whole_budget_returns(chain, contract):
    call_for(contract)
    contract.advance(REPORTS_END_S - 1)
    contract.close(1)
    contract.advance(REPORTS_END_S)
    contract.close(1)
    contract.close(1)
    contract.settle(1, "a")
    contract.withdraw("buyer")

    assert refused(chain) == ["ReportsOpen", "EventNotOpen", "NotReported"]
    assert contract.balance("buyer") == BUDGET


def test_a_reading_is_still_paid_once_after_the_event_is_closed(chain, contract):
    call_for(contract)
    contract.advance(END_S)
    contract.report("a", 1, 2223)
    contract.advance(REPORTS_END_S)
    contract.close(1)
    contract.withdraw("buyer")
    chain.send("stranger", contract.address, "settle", 1, account_of("a"))
    contract.settle(1, "a")
    contract.withdraw("a")
    contract.withdraw("a")

    assert refused(chain) == ["AlreadySettled"]
    assert (contract.balance("a"), contract.balance("buyer")) == (396_817, BUDGET - 453_505)


def test_a_cancelled_event_owes_the_standby_awarded_and_nothing_else(chain, contract):
    call_for(contract)
    contract.award(1, "b", 2500, 300_001, 0)
    contract.advance(START_S - 1)
    contract.cancel(1)
    contract.settle(1, "a")
    contract.settle(1, "b")
    contract.advance(END_S)
    contract.report("b", 1, 0)

    assert refused(chain) == ["NotReported", "EventNotOpen"]
    owed = [contract.owed(name) for name in ("a", "b", "agg", "buyer")]
    assert owed == [65_006 - 8125, 0, 8125, BUDGET - 65_006]


def test_an_open_window_fixes_baselines_and_lets_awards_only_rise(chain, contract):
    call_for(contract)
    contract.advance(START_S)
    contract.cancel(1)
    contract.commit("a", 1, 9000)
    contract.award(1, "a", 2499, 300_001, 6500)
    contract.award(1, "a", 2500, 300_000, 6500)
    contract.award(1, "a", 2500, 300_001, 6499)
    contract.award(1, "a", 3000, 400_000, 6500)
    assert refused(chain) == ["WindowOpened"] * 2 + ["AwardLowered"] * 3

    contract.advance(END_S)
    contract.report("b", 1, 0)
    contract.award(1, "b", 3000, 400_000, 6500)
    contract.advance(CLOSES_S)
    contract.award(1, "a", 3000, 400_000, 6500)
    contract.offer("a", 1, 0, 0)
    assert refused(chain) == ["AlreadyReported", "PeriodOver", "PeriodOver"]


def test_an_award_needs_an_offer_a_baseline_and_a_fair_price(chain, contract):
    contract.commit("a", 1, 4000)
    contract.award(1, "a", 1, 0, 0)
    assert refused(chain) == ["NotActivated", "NoBaseline"]

    call_for(contract)
    contract.award(1, "a", 3001, 1, 0)
    contract.award(1, "a", 0, 0, 6501)
    contract.award(1, "a", 1, 400_001, 0)
    assert refused(chain) == ["BeyondOffer", "BeyondOffer", "PriceTooHigh"]

    contract.offer("a", 1, 0, 0)
    contract.award(1, "a", 2000, 300_001, 6500)  # above the new offer, but no raise
    contract.award(1, "a", 2001, 300_001, 6500)
    assert refused(chain) == ["BeyondOffer"]
    assert contract.position(1, "a").awarded_wh == 2000


def test_awards_may_fill_the_budget_and_no_more(chain, contract):
    contract.open(2, **TERMS | {"budget": 1000, "standby_price": 1000})
    for unit in "ab":
        contract.offer(unit, 2, 0, 1000)
    contract.award(2, "a", 0, 0, 600)
    contract.award(2, "b", 0, 0, 401)
    contract.award(2, "a", 0, 0, 599)
    contract.award(2, "b", 0, 0, 401)

    assert [refusal.error for refusal in chain.mine(ORIGIN_S)] == ["BudgetExceeded(2, 1001, 1000)"]


def test_events_and_windows_must_make_sense(chain, contract):
    contract.open(1, **TERMS)
    contract.open(-1, **TERMS)
    contract.open(2, **TERMS | {"closes_s": ORIGIN_S})
    contract.open(2, **TERMS | {"reports_end_s": CLOSES_S})
    contract.open(2, **TERMS | {"share_bps": 10_001})
    chain.send("buyer", contract.address, "open", 2, CLOSES_S, REPORTS_END_S, BUDGET + 1, *[0] * 4)
    assert refused(chain) == [
        *("EventExists", "EventIdOutOfRange", "DeadlinesOutOfOrder", "DeadlinesOutOfOrder"),
        *("TermsOutOfRange", "ERC20InsufficientAllowance"),
    ]

    for window in [(ORIGIN_S, END_S), (END_S, END_S), (END_S, CLOSES_S + 1)]:
        contract.activate(1, *window, False)
    contract.activate(2, START_S, END_S, False)
    contract.activate(1, ORIGIN_S + 1, CLOSES_S, False)
    contract.activate(1, START_S, END_S, False)
    assert refused(chain) == [*["WindowOutOfRange"] * 3, "EventNotOpen", "AlreadyActivated"]


@pytest.mark.parametrize("engine", ["twins", "pyrevm", "eth-tester"])
def test_the_buyer_frees_its_escrow_30_days_after_the_clock_last_moved(open_engine, engine):
    chain = open_engine(engine)
    contract = deploy(chain)
    call_for(contract)
    contract.advance(END_S)
    contract.report("a", 1, 2223)
    assert chain.mine(END_S) == []

    free_s = END_S + 30 * DAY_S
    contract.advance(END_S)  # standing still is silence too
    contract.reclaim(1)
    assert [refusal.error for refusal in chain.mine(free_s - 1)] == [f"KeeperNotSilent({free_s})"]
    contract.reclaim(1)
    contract.settle(1, "a")
    assert chain.mine(free_s) == []
    assert (contract.owed("a"), contract.owed("buyer")) == (396_817, BUDGET - 453_505)


def test_an_idle_clock_does_not_let_the_buyer_reclaim_a_new_event(chain, contract):
    contract.open(2, **TERMS)
    contract.reclaim(2)

    assert chain.mine(100 * DAY_S)[0].error == f"KeeperNotSilent({130 * DAY_S})"


@pytest.mark.parametrize(
    ("sender", "call", "error"),
    [
        ("buyer", ("advance", START_S), "NotKeeper"),
        ("buyer", ("admit", [account_of("c")], [account_of("c")]), "NotAggregator"),
        ("a", ("award", 1, account_of("a"), 0, 0, 1), "NotAggregator"),
        ("agg", ("open", 2, CLOSES_S, REPORTS_END_S, 0, 0, 0, 0, 0), "NotBuyer"),
        ("agg", ("activate", 1, START_S, END_S, True), "NotBuyer"),
        ("agg", ("cancel", 1), "NotBuyer"),
        ("agg", ("reclaim", 1), "NotBuyer"),
        ("stranger", ("enrol",), "NotAdmitted"),
        ("a", ("enrol",), "AlreadyEnrolled"),
        ("idle", ("offer", 1, 1, 1), "NotEnrolled"),
        ("idle", ("commit", 1, 1), "NotEnrolled"),
        ("agg", ("award", 1, account_of("idle"), 0, 0, 0), "NotEnrolled"),
        ("agg", ("advance", ORIGIN_S - 1), "ClockBackwards"),
        ("agg", ("admit", [account_of("a")], [account_of("agg")]), "AlreadyAdmitted"),
        ("agg", ("admit", [account_of("c")], [ZERO_ADDRESS]), "ZeroAddress"),
        ("agg", ("admit", [account_of("c")], []), "LengthsDiffer"),
        ("agg", ("admit", [account_of("c")] * 101, []), "BatchTooLong"),
    ],
)
def test_a_wrong_caller_or_argument_is_refused(chain, contract, sender, call, error):
    chain.send(sender, contract.address, *call)

    assert refused(chain) == [error]


def test_only_the_buyer_mints_and_a_token_has_six_decimals(chain, contract):
    chain.send("agg", contract.token, "mint", account_of("agg"), 1)
    chain.send("buyer", contract.token, "mint", account_of("agg"), 2**63 - BUDGET)

    assert refused(chain) == ["NotMinter", "SupplyExceeded"]
    assert chain.call(contract.token, "decimals") == 6


def test_a_budget_too_large_for_the_tables_never_reaches_them(chain, contract, drain):
    contract.open(2, **TERMS | {"budget": 2**63})

    assert refused(chain) == ["SupplyExceeded", "AllowanceTooLarge", "TermsOutOfRange"]
    assert drain(chain)["events/Approval"]["value"].to_pylist() == [BUDGET]


def test_the_client_admits_any_number_of_units_but_none_twice(chain, contract):
    contract.admit(f"u{index}" for index in range(201))
    contract.enrol("u200")

    assert refused(chain) == []
    assert (contract.is_enrolled("u200"), contract.is_enrolled("u199")) == (True, False)
    with pytest.raises(ValueError, match="'c' would be admitted twice"):
        contract.admit(["c", "d", "c"])


def test_a_reading_counts_only_with_its_own_meters_signature(chain, contract):
    other = DemandResponse.deploy(chain, aggregator="agg", buyer="buyer", origin_s=ORIGIN_S)
    reading = (1, account_of("a"), 2223)
    digest = readings_for(chain.chain_id, contract.address).digest(reading)
    genuine = contract.sign_reading("a", 1, 2223)
    mirrored_s = CURVE_ORDER - int.from_bytes(genuine[32:64], "big")
    false = [
        sign(key_of("a"), digest),
        sign(meter_key_of("b"), digest),
        contract.sign_reading("a", 1, 2224),
        contract.sign_reading("a", 2, 2223),
        contract.sign_reading("b", 1, 2223),
        other.sign_reading("a", 1, 2223),
        sign(meter_key_of("a"), readings_for(1, contract.address).digest(reading)),
        genuine[:32] + mirrored_s.to_bytes(32, "big") + bytes([55 - genuine[64]]),
        genuine[:64] + bytes([genuine[64] - 27]),
        (5).to_bytes(32, "big") + genuine[32:],  # no point of the curve has x = 5
        bytes(64) + b"\x1b",
        genuine[:64],
        b"",
    ]
    call_for(contract)
    contract.advance(END_S)
    for signature in [*false, genuine]:
        chain.send("stranger", contract.address, "report", *reading, signature)

    assert refused(chain) == ["BadSignature"] * len(false)
    assert contract.position(1, "a").used_wh == 2223


def test_early_duplicate_absurd_and_late_readings_are_refused(chain, contract):
    call_for(contract)
    contract.advance(END_S - 1)
    contract.report("a", 1, 1)
    contract.advance(REPORTS_END_S - 1)
    contract.report("a", 1, 2)
    contract.report("a", 1, 2)
    contract.report("b", 1, -(10**9) - 1)
    contract.advance(REPORTS_END_S)
    contract.report("b", 1, 3)

    assert refused(chain) == ["EarlyReading", "AlreadyReported", "EnergyOutOfRange", "LateReading"]
    assert (contract.position(1, "a").used_wh, contract.position(1, "b").reported) == (2, False)
