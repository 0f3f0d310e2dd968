"""Random calls to `DemandResponse` agree on every engine, and never lose or make a token."""

import json
import random

import pytest

from gridfolk.contracts.accounts import ZERO_ADDRESS, account_of
from gridfolk.contracts.demand_response import DemandResponse
from gridfolk.contracts.export_coordinator import ExportCoordinator
from gridfolk.contracts.roles_twin import RELAY

ORIGIN_S = 1_354_280_400
UNITS = ["u0", "u1", "u2"]
PAYEES = [*UNITS, "aggregator", "buyer"]
EXTREMES = [-(2**63), -(10**9) - 1, -1, 0, 10**9, 10**9 + 1, 10**12, 10**12 + 1, 2**40, 2**63]


class Player:
    """Plays events through their stages, with a share of calls that are wrong or out of turn."""

    def __init__(self, chain, drain):
        self.chain, self.drain = chain, drain
        self.fleet = ExportCoordinator.deploy(
            chain, aggregator="aggregator", origin_s=ORIGIN_S, interval_s=900
        )
        self.contract = DemandResponse.deploy(
            chain, aggregator="aggregator", buyer="buyer", origin_s=ORIGIN_S
        )
        self.contract.admit(UNITS)
        for unit in UNITS:
            self.contract.enrol(unit)
        self.paid_in = self.paid_out = 0

    def play(self, seed, events):
        """Return everything that can be seen of these events."""
        self.rng = random.Random(seed)
        seen = []
        for event in events:
            for _ in self.stages(event):
                seen += self.observe(event)
        return seen

    def stages(self, event):
        """Queue one event's calls, pausing after each block's worth."""
        contract, rng, number = self.contract, self.rng, self.number
        opens_s = ORIGIN_S + 1000 * event
        contract.advance(opens_s)
        self.fleet.advance(opens_s)
        contract.open(
            event,
            closes_s=number(opens_s + 300, opens_s + 302),
            reports_end_s=number(opens_s + 400, opens_s + 402),
            budget=number(500_000, 3_000_000),
            use_price=number(300_000, 500_000),
            standby_price=number(0, 50_000),
            penalty_price=number(0, 600_000),
            share_bps=number(0, 10_000),
        )
        if rng.random() < 0.8:
            window = (number(opens_s + 99, opens_s + 101), number(opens_s + 199, opens_s + 201))
            contract.activate(event, *window, rng.random() < 0.5)
        for unit in UNITS:
            contract.offer(unit, event, number(2000, 4000), number(4000, 8000))
            contract.commit(unit, event, number(-1000, 2000))
            contract.award(event, unit, *self.award())
        yield
        for elapsed_s in (100, 200, 301, 401):
            if rng.random() < 0.1:
                contract.cancel(event)
            contract.advance(opens_s + elapsed_s)
            for unit in UNITS:
                if rng.random() < (0.5 if elapsed_s > 100 else 0.1):
                    contract.report(unit, event, number(-3000, 4000))
                if rng.random() < 0.3:
                    contract.settle(event, unit)
            while rng.random() < 0.7:
                self.stray_call(max(0, event - rng.choice([0, 0, 0, 1, 2])))
            if elapsed_s > 400 and rng.random() < 0.8:
                contract.close(event)
            contract.withdraw(rng.choice(PAYEES))
            if elapsed_s in (200, 401):
                yield

    def number(self, low, high):
        extreme = self.rng.random() < 0.02
        return self.rng.choice(EXTREMES) if extreme else self.rng.randint(low, high)

    def award(self):
        wh = self.number(0, 3000) if self.rng.random() < 0.8 else 0
        return wh, self.number(0, 350_000), self.number(0, 5000)

    def stray_call(self, event):
        contract, rng, number = self.contract, self.rng, self.number
        name = rng.choice([*UNITS, "late"])
        unit, account = account_of(name), rng.choice([ZERO_ADDRESS, *map(account_of, PAYEES)])
        signature = rng.choice([contract.sign_reading(name, event, 7), rng.randbytes(64) + b"\x1b"])
        time_s, amount = ORIGIN_S + 1000 * event, rng.choice([0, 1000, 10**7])
        sender, to, *call = rng.choice(
            [
                *[(name, contract.address, "enrol")] * 3,
                (name, contract.address, "leave"),
                (name, rng.choice([contract.address, contract.token]), "grantRole", RELAY, unit),
                (name, contract.address, "offer", event, number(0, 4000), number(0, 8000)),
                (name, contract.address, "commit", event, rng.randint(-(10**9), 2 * 10**9)),
                (name, contract.address, "report", event, unit, 7, signature),
                (name, contract.address, "settle", event, unit),
                (name, contract.address, "close", event),
                ("aggregator", contract.address, "admit", [unit], [account]),
                ("aggregator", contract.address, "advance", rng.choice([time_s, 2**40])),
                *[("aggregator", contract.address, "award", event, unit, *self.award())] * 4,
                ("buyer", contract.address, "activate", event, time_s + 250, time_s + 300, True),
                ("buyer", contract.address, "open", event, 2**39, 2**39 + 1, amount, 1, 1, 1, 1),
                ("buyer", contract.address, "reclaim", event),
                ("buyer", contract.token, "mint", account, amount),
                (name, contract.token, "approve", account, amount),
                (name, contract.token, "transfer", account, amount),
                (name, contract.token, "transferFrom", account, unit, amount),
            ]
        )
        self.chain.send(sender if rng.random() < 0.9 else rng.choice(PAYEES), to, *call)

    def observe(self, event):
        chain, contract = self.chain, self.contract
        refusals = chain.mine(chain.time_s + self.rng.choice([1, 60, 20 * 86_400]))
        tables = self.drain(chain)
        for transfer in tables["events/Transfer"].to_pylist():
            self.paid_in += transfer["value"] * (transfer["to"] == contract.address)
            self.paid_out += transfer["value"] * (transfer["from"] == contract.address)
        held = chain.call(contract.token, "balanceOf", contract.address)
        escrows = [contract.escrow(earlier) for earlier in range(event + 1)]
        owed = [contract.owed(name) for name in [*PAYEES, "late"]]

        assert self.paid_in == self.paid_out + held
        assert held == sum(escrows) + sum(owed)
        positions = [repr(contract.position(event, unit)) for unit in UNITS]
        return [refusals, tables, escrows, owed, positions, contract.balance("buyer")]


@pytest.mark.parametrize(
    ("engine", "seed", "events"),
    [*(("pyrevm", seed, 40) for seed in range(5)), ("eth-tester", 0, 4)],
)
def test_the_bytecode_equals_the_twin_and_conserves_tokens(
    open_engine, drain, engine, seed, events
):
    twins, evm = (Player(open_engine(name), drain) for name in ("twins", engine))

    assert evm.play(seed, range(events)) == twins.play(seed, range(events))
    assert 0.1 < twins.chain.refused / twins.chain.transactions < 0.7
    assert twins.paid_out > 0


@pytest.mark.parametrize("engine", ["twins", "pyrevm"])
@pytest.mark.parametrize("blocks", [1, 2, 3])
def test_a_chain_restored_in_mid_event_carries_on_the_same(open_engine, drain, engine, blocks):
    def through_json(state):
        return json.loads(json.dumps(state, default=lambda array: array.tolist()))

    def finish(player):
        contract = player.contract
        contract.advance(ORIGIN_S + 4350)
        contract.reclaim(4)
        for unit in UNITS:
            contract.report(unit, 4, 0)
            contract.settle(4, unit)
        player.rng = random.Random(0)
        return player.observe(4) + player.play(1, range(5, 8))

    original, resumed = (Player(open_engine(engine), drain) for _ in range(2))
    original.play(blocks, range(4))
    for _ in zip(range(blocks), original.stages(4), strict=False):
        original.observe(4)
    saved = through_json(original.chain.state())
    resumed.chain.restore(saved)
    resumed.paid_in, resumed.paid_out = original.paid_in, original.paid_out

    assert through_json(resumed.chain.state()) == saved
    assert finish(resumed) == finish(original)
