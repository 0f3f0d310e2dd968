import textwrap

import pytest

import gridfolk
from tests.scenarios import BATTERY, assert_same_tables, fleet, one_home, run, texts

IMPORTS = "from gridfolk import *\n"


@pytest.fixture
def own(tmp_path):
    """Write a class whose `decide` has the given body, and return its name for a scenario."""

    def write(body, extra=""):
        decide = textwrap.indent(textwrap.dedent(body).strip(), " " * 8)
        members = textwrap.indent(textwrap.dedent(extra), " " * 4)
        text = f"{IMPORTS}class Mine:\n    def decide(self, seen):\n{decide}\n{members}\n"
        (tmp_path / "mine.py").write_text(text)
        return f"{tmp_path}/mine.py:Mine"

    return write


@pytest.mark.parametrize("power", ["1e9", "float('inf')"])
def test_a_wrong_controller_cannot_create_energy_or_break_a_limit(own, power):
    controller = own(f"return Action(HoldPower(-{power}), curtail_above_kw=-5)")
    battery = {**BATTERY, "initial_soc": 0.6}

    meters = run(
        one_home(hours=3, pv=2.0, battery=battery, export_limit_kw=5, controller=controller)
    ).meters

    assert meters.discharge_kwh.tolist() == [4, 2, 0]
    assert meters.curtailed_kwh.sum() == 0  # the group does not allow it


def test_bans_hold_whatever_is_ordered(own):
    controller = own("return Action(HoldPower(9 if seen.time.hour else -9), curtail_above_kw=-9)")
    battery = {**BATTERY, "initial_soc": 0.5, "grid_charging": False, "grid_export": False}

    meters = run(
        one_home(hours=2, pv=3.0, curtail=True, battery=battery, controller=controller)
    ).meters

    assert (meters.discharge_kwh.tolist(), meters.charge_kwh.tolist()) == ([0, 0], [0, 2])
    assert meters.import_kwh.sum() == 0


def test_an_observation_shows_the_last_step_and_is_read_only(own):
    controller = own("""
        try:
            seen.battery.stored_kwh = 99
        except AttributeError:
            numbers = (seen.load_kw, seen.import_kw, seen.battery.soc, seen.forecast.load_kw.sum())
            return Action(HoldPower(1), reason=str([float(n) for n in numbers]))
    """)

    result = run(one_home(hours=2, load=2.0, battery=BATTERY, controller=controller))

    assert result.logs.note.tolist() == ["[0.0, 0.0, 0.0, 4.0]", "[2.0, 3.0, 0.1, 2.0]"]


def test_an_order_stands_until_the_next_decision(own):
    controller = own("return Action(HoldPower(seen.time.hour + 1))", 'every = "2h"')

    meters = run(one_home(hours=4, battery=BATTERY, controller=controller)).meters

    assert meters.charge_kwh.tolist() == [1, 1, 3, 3]


def test_nan_gives_a_safe_action_that_is_counted(own):
    controller = own("return Action(HoldPower(float('nan')))")

    result = run(one_home(hours=2, battery={**BATTERY, "initial_soc": 1}, controller=controller))

    assert (result.summary["solver_failures"], result.summary["import_kwh"]) == (2, 0)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", r"mine\.py, line 4: deciding for home at 2026-01-05 00:00.*ZeroDivision"),
        ("return 3.0", "expected a gridfolk.Action, not float"),
        ("return Action(battery=3.0)", "must be a HoldPower"),
        ("return (", r"mine\.py, line 4.*SyntaxError"),
        ("return Action(messages=[Message('hme', 'hi')])", "did you mean 'home'"),
        ("return Action(messages=[Message('home', 'hi', {'a': {1}})])", "cannot travel"),
        ("return Action(messages=[Message('home', 'duty', {'a': 1})])", "duty that is not valid"),
        ("return Action(messages=['hi'])", "must be a gridfolk.Message"),
    ],
)
def test_a_fault_in_a_users_class_is_named(own, body, message):
    with pytest.raises(gridfolk.InputError, match=message):
        run(one_home(hours=2, controller=own(body)))


def test_messages_reach_the_inbox_once(own):
    controller = own("""
        first = seen.agent == "home_01" and seen.time.hour == 0
        mail = [Message("home_02", "hello", {"n": 7})] * first
        return Action(reason=repr([(m.sender, m.body["n"]) for m in seen.inbox]), messages=mail)
    """)

    result = run(one_home(hours=3, count=2, controller=controller))

    decisions = result.logs.query("agent == 'home_02' and kind == 'decision'")
    assert decisions.note.tolist() == ["[]", "[('home_01', 7)]", "[]"]


def test_a_users_controller_can_deliver_the_fleets_award(own):
    controller = own("""
        told = seen.fleet
        selling = told and told.awarded_kwh
        return Action(HoldMeter(-told.remaining_kwh / told.remaining_h if selling else 0))
    """)

    summary = run(fleet({"homes.0.controller": controller, "time.step": "5min"})).summary["fleet"]

    assert summary["shortfall_kwh"] < 0.05 * summary["awarded_kwh"]


def test_state_of_a_users_controller_survives_a_checkpoint(own, tmp_path):
    controller = own(
        "self.n += 1\nreturn Action(HoldPower(self.n / 10), Reason('n', '{n}')(n=self.n))",
        "n = 0\ndef state(self): return {'n': self.n}\ndef restore(self, s): self.n = s['n']",
    )
    scenario = one_home(hours=8, battery=BATTERY, controller=controller)
    model = gridfolk.Community(scenario)
    for _ in range(3):
        model.step()
    model.save(tmp_path / "saved")

    restored = gridfolk.Community.restore(tmp_path / "saved").result()

    assert_same_tables(restored, run(scenario))
    assert texts(restored) == texts(model.result())


def test_an_agent_that_overrides_step_leaves_its_batch(tmp_path):
    (tmp_path / "agents.py").write_text(
        IMPORTS + "class Contrary(Household):\n"
        "    def step(self):\n"
        "        if self.name == 'home_02':\n"
        "            self.act(Action(HoldPower(self.observe().battery.power_kw), 'why not'))\n"
        "        else:\n"
        "            super().step()\n"
    )
    scenario = one_home(count=3, pv=3.0, battery=BATTERY, agent=f"{tmp_path}/agents.py:Contrary")

    result = run(scenario)

    assert result.homes.charge_kwh.tolist() == [2, 5, 2]
    assert texts(result, agent="home_02")[0].endswith("Charged at 5.00 kW. Why: why not")
