"""The contract's rules, on cases worked by hand."""

from itertools import permutations

import numpy as np
import pytest

from gridfolk.contracts.chain import Refusal, account_of
from gridfolk.contracts.export_coordinator import REPORT_FIELDS, ExportCoordinator, Status
from gridfolk.errors import GridfolkError

ORIGIN_S = 1_700_000_100  # not a multiple of the interval
NOW_S = ORIGIN_S + 600
GWH = 10**9
NEGATIVE_ONE = 2**256 - 1  # as an unsigned word

# soc_bps, available, headroom, exported, recent and surplus Wh, against a target of 5,000 bps.
WORKED = [
    [8000, 900, 100, 400, 50, 30],  # eligible
    [5000, 600, 200, 100, 0, 0],  # eligible, on both bounds
    [4999, 500, 300, 50, 20, -10],  # below the target
    [9000, 700, 400, -250, -1, 80],  # importing
]


def fleet(chain, sites=4):
    contract = ExportCoordinator.deploy(
        chain, aggregator="aggregator", origin_s=ORIGIN_S, interval_s=1800
    )
    contract.register(f"h{index}" for index in range(sites))
    contract.advance(NOW_S)
    assert chain.mine(NOW_S) == []
    return contract


def at(time_s, rows):
    return np.array([[time_s, *row] for row in rows])


def one_report(**fields):
    return [[fields.get(field, NOW_S if field == "time_s" else 0) for field in REPORT_FIELDS]]


def errors(chain):
    return [refusal.error for refusal in chain.mine(NOW_S)]


@pytest.mark.parametrize(
    ("awarded_wh", "weights"),
    [
        # Exported 300 and surplus 100, so the eligible sites' 1,500 Wh cover an award of 1,900.
        (1900, [900, 600, 0, 0]),
        (1901, [900, 600, 500, 700]),
        (0, [900, 600, 0, 0]),
    ],
)
def test_equations_19_to_22_on_a_worked_case(chain, awarded_wh, weights):
    contract = fleet(chain)
    contract.publish(0, [5000], [awarded_wh], [1])
    contract.report(range(4), at(NOW_S, WORKED))

    assert errors(chain) == []
    assert contract.status() == Status(
        NOW_S, 0, True, 5000, awarded_wh, 1, awarded_wh - 300, 100, sum(weights), 1000
    )
    assert [column.tolist() for column in contract.members()] == [
        [NOW_S] * 4,
        [8000, 5000, 4999, 9000],
        [400, 100, 50, -250],
        [30, 0, -10, 80],
        weights,
        [100, 200, 300, 400],
    ]


def test_weights_fall_back_when_nobody_is_eligible(chain):
    contract = fleet(chain)
    contract.publish(0, [10_000], [0], [0])
    contract.report(range(4), at(NOW_S, WORKED))
    chain.mine(NOW_S)

    assert contract.members().export_weight.tolist() == [900, 600, 500, 700]


def test_a_new_target_does_not_judge_earlier_reports_again(chain):
    contract = fleet(chain)
    contract.publish(0, [5000], [0], [0])
    contract.report([0], at(NOW_S, WORKED[:1]))
    contract.publish(0, [8500], [0], [0])
    contract.report([1], at(NOW_S, WORKED[:1]))
    chain.mine(NOW_S)

    assert contract.members().export_weight.tolist() == [900, 0, 0, 0]


def test_order_of_reports_does_not_matter(chain):
    contract = fleet(chain)
    contract.publish(0, [5000], [1000], [1])
    seen = set()
    for second, order in enumerate(map(list, permutations(range(4)))):
        contract.advance(NOW_S + second)
        contract.report(order, at(NOW_S + second, WORKED)[order])
        assert errors(chain) == []
        seen.add((contract.status()[1:], np.array(contract.members()[1:]).tobytes()))

    assert len(seen) == 1


def test_a_report_replaces_the_last_and_a_silent_site_drops_out(chain):
    contract = fleet(chain, sites=2)
    contract.report([0, 1], at(NOW_S - 300, WORKED[:2]))
    contract.report([0], one_report(exported_wh=1000))
    chain.mine(NOW_S)
    assert contract.status().remaining_wh == -1100

    contract.advance(ORIGIN_S + 1800)
    contract.report([0], one_report(time_s=ORIGIN_S + 1800, headroom_wh=7, exported_wh=5))
    chain.mine(NOW_S)
    assert contract.status() == Status(ORIGIN_S + 1800, 1, False, 0, 0, 0, -5, 0, 0, 7)
    assert [column[1] for column in contract.members()] == [NOW_S - 300, 5000, 0, 0, 0, 0]


def test_a_long_schedule_is_split_and_later_entries_replace_earlier(chain):
    contract = fleet(chain)
    contract.publish(1, np.arange(250), np.arange(250) - 100, np.arange(250) % 2)
    contract.publish(200, [9], [8], [0])
    terms = {}
    for interval in (0, 1, 101, 102, 200, 250, 251):
        contract.advance(NOW_S + 1800 * interval)
        assert errors(chain) == []
        terms[interval] = contract.status()[2:6]

    assert terms == {
        0: (False, 0, 0, 0),
        1: (True, 0, -100, 0),
        101: (True, 100, 0, 0),
        102: (True, 101, 1, 1),
        200: (True, 9, 8, 0),
        250: (True, 249, 149, 1),
        251: (False, 0, 0, 0),
    }


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"time_s": NOW_S + 1}, f"FutureReport({NOW_S + 1}, {NOW_S})"),
        ({"time_s": ORIGIN_S - 1}, f"LateReport({ORIGIN_S - 1}, {ORIGIN_S})"),
        ({"time_s": NOW_S - 1}, f"DuplicateReport({NOW_S - 1}, {NOW_S - 1})"),
        ({"soc_bps": 10_001}, "BatteryOutOfRange(10001, 0, 0)"),
        ({"available_wh": GWH + 1}, f"BatteryOutOfRange(0, {GWH + 1}, 0)"),
        ({"headroom_wh": -1}, f"BatteryOutOfRange(0, 0, {NEGATIVE_ONE})"),
        ({"exported_wh": -GWH - 1}, f"ExportOutOfRange({-GWH - 1}, 0, 0)"),
        ({"recent_wh": GWH + 1}, f"ExportOutOfRange(0, {GWH + 1}, 0)"),
        ({"surplus_wh": -(2**63)}, f"ExportOutOfRange(0, 0, {-(2**63)})"),
    ],
)
def test_a_bad_report_is_refused_and_changes_nothing(chain, fields, error):
    contract = fleet(chain)
    contract.report([2], at(NOW_S - 1, WORKED[:1]))
    chain.mine(NOW_S)
    before = contract.status()
    contract.report([2], one_report(**fields))

    assert chain.mine(NOW_S) == [Refusal("h2", "report", error)]
    assert contract.status() == before
    assert chain.refused == 1


@pytest.mark.parametrize(
    ("function", "arguments", "error"),
    [
        ("register", [[account_of("new"), account_of("h0")]], "AlreadyRegistered"),
        ("register", [[account_of("new")] * 2], "AlreadyRegistered"),
        ("register", [["0x" + "0" * 40]], "ZeroAddress"),
        ("register", [[account_of("new")] * 101], "BatchTooLong"),
        ("publish", [1, [0], [0, 0], [0]], "LengthsDiffer"),
        ("publish", [1, *[[0] * 101] * 3], "BatchTooLong"),
        ("publish", [0, [0], [0], [0]], "PastInterval"),
        ("publish", [-1, [0, 0], [0, 0], [0, 0]], "IntervalOutOfRange"),
        ("publish", [1, [0, 10_001], [0, 0], [0, 0]], "TermsOutOfRange"),
        ("publish", [1, [0], [10**14 + 1], [0]], "TermsOutOfRange"),
        ("publish", [1, [0], [0], [2]], "TermsOutOfRange"),
        ("advance", [ORIGIN_S + 1799], "ClockBackwards"),
        ("advance", [2**40], "TimeOutOfRange"),
    ],
)
def test_a_bad_order_from_the_aggregator_is_refused_whole(chain, function, arguments, error):
    contract = fleet(chain)
    contract.advance(ORIGIN_S + 1800)
    chain.send("aggregator", contract.address, function, *arguments)

    assert [text.partition("(")[0] for text in errors(chain)] == [error]
    assert contract.status()[:3] == (ORIGIN_S + 1800, 1, False)
    assert len(contract.members().reported_s) == 4


@pytest.mark.parametrize(
    ("function", "arguments", "allowed", "error"),
    [
        ("register", [[account_of("new")]], "aggregator", "NotAggregator"),
        ("publish", [0, [0], [0], [0]], "aggregator", "NotAggregator"),
        ("advance", [NOW_S], "keeper", "NotKeeper"),
        ("report", one_report(time_s=ORIGIN_S)[0], "h0", "NotRegistered"),
    ],
)
def test_each_function_refuses_the_wrong_caller(chain, function, arguments, allowed, error):
    contract = ExportCoordinator.deploy(
        chain, aggregator="aggregator", keeper="keeper", origin_s=ORIGIN_S, interval_s=1800
    )
    contract.register(["h0"])
    callers = ["aggregator", "keeper", "h0", "stranger"]
    for caller in callers:
        chain.send(caller, contract.address, function, *arguments)

    assert chain.mine(NOW_S) == [
        Refusal(caller, function, f"{error}({account_of(caller)})")
        for caller in callers
        if caller != allowed
    ]
    getters = ("aggregator", "keeper", "originS", "intervalS")
    assert [chain.call(contract.address, getter) for getter in getters] == [
        account_of("aggregator"),
        account_of("keeper"),
        ORIGIN_S,
        1800,
    ]


def test_totals_hold_ten_thousand_sites_at_the_limits(chain):
    contract = fleet(chain, sites=10_000)
    row = [10_000, GWH, GWH, -GWH, GWH, GWH]
    contract.report(np.arange(10_000), at(NOW_S, [row] * 10_000))

    assert errors(chain) == []
    assert contract.status()[6:] == (10**13,) * 4
    assert contract.members().exported_wh.tolist() == [-GWH] * 10_000


def test_a_full_fleet_takes_no_more_sites(chain):
    contract = fleet(chain, sites=0)
    for start in range(1, 100_001, 100):
        accounts = [f"0x{number:040x}" for number in range(start, start + 100)]
        chain.send("aggregator", contract.address, "register", accounts)
    contract.register(["one too many"])

    assert errors(chain) == ["FleetFull(100000)"]


def test_a_page_is_bounded(chain):
    contract = fleet(chain)

    assert len(chain.call(contract.address, "members", 3, 500)) == 1
    assert len(chain.call(contract.address, "members", NEGATIVE_ONE, 500)) == 0
    with pytest.raises(GridfolkError, match=r"BatchTooLong\(501, 500\)"):
        chain.call(contract.address, "members", 0, 501)


def test_the_client_stops_mistakes_before_they_are_sent(chain):
    contract = fleet(chain)
    with pytest.raises(ValueError, match="'h1' would be registered twice"):
        contract.register(["new", "h1"])
    with pytest.raises(ValueError, match="equally long"):
        contract.publish(0, [0], [0, 0], [0])
    with pytest.raises(TypeError, match="whole numbers"):
        contract.publish(0, [0.5], [0], [0])
    with pytest.raises(TypeError):
        contract.report([0], one_report(soc_bps=0.5))
    with pytest.raises(ValueError, match="shape"):
        contract.report([0, 1], one_report())
    for index in (-1, 4):
        with pytest.raises(IndexError):
            contract.report([index], one_report())
    contract.report([], np.empty((0, 7), np.int64))
    sent = chain.transactions

    assert errors(chain) == []
    assert chain.transactions == sent
