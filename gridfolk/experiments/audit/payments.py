"""Checks a run's money against its contracts' settlements and balances, and against itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from gridfolk.contracts.accounts import account_of
from gridfolk.contracts.replay import Replay
from gridfolk.environment.ledger import AGGREGATOR, BUYER, CHAIN, MILLIONTHS, OUTSIDERS
from gridfolk.experiments.audit.tables import (
    EVENTS,
    TRANSACTIONS,
    MismatchError,
    names_by_address,
    owner_of,
    pieces,
)
from gridfolk.experiments.records.folder import SITE_TABLES, SUMMARY
from gridfolk.experiments.records.run import Run

_LEDGER_KINDS = {
    "use_payment": "event_use",
    "standby_payment": "event_standby",
    "penalty": "event_penalty",
    "aggregator_share": "event_share",
}


def check_settlements(run: Run, replay: Replay) -> int:
    """Check the ledger and the events' tables, and return how many settlements there were."""
    settled: dict[tuple[int, str], dict[str, Any]] = {}
    if f"{EVENTS}Settled" in run.tables:
        names = names_by_address(run)
        for row in run.table(f"{EVENTS}Settled").to_dict("records"):
            settled[row["event_id"] + 1, names.get(row["unit"], row["unit"])] = row
    owed: Counter[tuple[str, str, str]] = Counter()
    for (_, unit), row in settled.items():
        site = owner_of(run, unit)
        parties = ((BUYER, site), (BUYER, site), (site, BUYER), (site, AGGREGATOR))
        for (payment, kind), (payer, payee) in zip(_LEDGER_KINDS.items(), parties, strict=True):
            owed[kind, payer, payee] += row[payment]
    entries = run.ledger[run.ledger["kind"].isin(_LEDGER_KINDS.values())]
    posted = entries.groupby(["kind", "payer", "payee"], observed=True)["amount"].sum().to_dict()
    for key in dict.fromkeys([*owed, *posted]):
        if posted.get(key, 0) != owed[key]:
            problem = f"{posted.get(key, 0)} millionths, but the contract settled {owed[key]}"
            raise MismatchError("ledger", "{} from {} to {}".format(*key), problem)
    if "demand_response" in run.summary:
        _check_event_tables(run, settled)
    _check_balances(run, replay, settled)
    return len(settled)


def _check_event_tables(run: Run, settled: Mapping[tuple[int, str], dict[str, Any]]) -> None:
    units, events = run.table("events/units"), run.table("events/events")
    for key in settled.keys() - set(zip(units["event"], units["agent"], strict=True)):
        raise MismatchError("events/units", f"{key[1]} in event {key[0]}", "the row is missing")
    for payment in _LEDGER_KINDS:
        totals: Counter[int] = Counter()
        for event, unit, stated in zip(units["event"], units["agent"], units[payment], strict=True):
            paid = settled.get((event, unit), {}).get(payment, 0)
            totals[event] += paid
            _expect("events/units", f"{payment} of {unit} in event {event}", stated, paid)
        for event, stated in zip(events["event"], events[payment], strict=True):
            _expect("events/events", f"{payment} of event {event}", stated, totals[event])
        stated = run.summary["demand_response"][payment]
        _expect(SUMMARY, f"demand_response.{payment}", stated, totals.total())
    paid = run.summary["demand_response"]
    revenue = (paid["use_payment"] + paid["standby_payment"] - paid["penalty"]) * MILLIONTHS
    _expect(SUMMARY, "demand_response.revenue", paid["revenue"], round(revenue))

    totals = Counter()
    for row in units.to_dict("records"):
        key = row["event"], row["agent"]
        wh = settled.get(key, {}).get("delivered_wh", 0) if row["awarded_kwh"] else 0
        totals[key[0]] += 1000 * wh
        place = f"delivered_kwh of {key[1]} in event {key[0]}"
        _expect("events/units", place, row["delivered_kwh"], 1000 * wh)
    for event, stated in zip(events["event"], events["delivered_kwh"], strict=True):
        _expect("events/events", f"delivered_kwh of event {event}", stated, totals[event])
    _expect(SUMMARY, "demand_response.delivered_kwh", paid["delivered_kwh"], totals.total())


def _check_balances(
    run: Run, replay: Replay, settled: Mapping[tuple[int, str], dict[str, Any]]
) -> None:
    """Each payee holds or may withdraw what it earned, and the buyer all the rest."""
    at = {artifact.name: address for address, artifact in replay.deployed.items()}
    if "DemandResponse" not in at:
        return
    earned = dict.fromkeys([*run.table("events/units")["agent"], AGGREGATOR], 0)
    for (_, unit), row in settled.items():
        earned[unit] += row["use_payment"] + row["standby_payment"] - row["penalty"]
        earned[unit] -= row["aggregator_share"]
        earned[AGGREGATOR] += row["aggregator_share"]
    earned[BUYER] = replay.chain.call(at["PaymentToken"], "totalSupply") - sum(earned.values())
    for name, amount in earned.items():
        held = replay.chain.call(at["PaymentToken"], "balanceOf", account_of(name))
        held += replay.chain.call(at["DemandResponse"], "owed", account_of(name))
        if held != amount:
            problem = f"it comes to {amount} tokens, but the EVM holds {held} for it"
            raise MismatchError("ledger", f"the balance of {name}", problem)


def check_gas(run: Run) -> None:
    """The fees follow from the transactions' gas. That itself is a receipt's, or an estimate."""
    used: Counter[str] = Counter()
    for piece in pieces(run, TRANSACTIONS, ["agent", "gas"]):
        for row in piece.group_by("agent").aggregate([("gas", "sum")]).to_pylist():
            used[owner_of(run, row["agent"])] += row["gas_sum"]
    stated = run.table("chain/gas").groupby("agent")["gas"].sum().to_dict()
    chain = run.manifest["scenario"]["chain"]
    price = chain["gas_price_gwei"] * 1e-9 * chain["coin_price"] * MILLIONTHS
    fees = run.ledger[run.ledger["payee"] == CHAIN].groupby("payer")["amount"].sum().to_dict()
    for name in dict.fromkeys([*used, *stated, *fees]):
        if stated.get(name, 0) != used[name]:
            problem = f"it is {stated.get(name, 0)}, but {TRANSACTIONS}.parquet gives {used[name]}"
            raise MismatchError("chain/gas", f"gas of {name}", problem)
        if abs(fees.get(name, 0) - used[name] * price) > 1:
            problem = f"{fees.get(name, 0)} millionths, but its gas cost {used[name] * price:.0f}"
            raise MismatchError("ledger", f"chain_gas from {name}", problem)


def check_accounts(run: Run) -> None:
    """The payments that no contract makes must still add up to the totals."""
    paid: Counter[str] = Counter()
    paid.update(run.ledger.groupby("payer")["amount"].sum().to_dict())
    paid.subtract(run.ledger.groupby("payee")["amount"].sum().to_dict())
    totals = []
    for file in SITE_TABLES.values():
        if (name := file.removesuffix(".csv")) in run.tables:
            sites = run.table(name)
            pairs = zip(sites["agent"], sites["net_cost"], strict=True)
            totals += [(site, paid[site], file, net_cost) for site, net_cost in pairs]
    outside = -sum(paid[name] for name in OUTSIDERS)
    totals.append(("the sites and the aggregator", outside, SUMMARY, run.summary["net_cost"]))
    for who, amount, file, net_cost in totals:
        if not abs(net_cost * MILLIONTHS - amount) < 0.5:
            problem = f"they come to {amount / MILLIONTHS}, but net_cost in {file} is {net_cost}"
            raise MismatchError("ledger", f"the payments of {who}", problem)


def _expect(file: str, place: str, stated: float, millionths: int) -> None:
    if not abs(stated * MILLIONTHS - millionths) < 0.5:
        problem = f"it is {stated}, but the contract settled {millionths / MILLIONTHS}"
        raise MismatchError(file, place, problem)
