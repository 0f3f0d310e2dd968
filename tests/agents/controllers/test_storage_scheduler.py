import pytest

from tests.scenarios import BATTERY, START, fleet, one_home, run, texts

TIERS = {
    "default": 0.12,
    "periods": [
        {"from": "00:00", "to": "03:00", "price": 0.05},
        {"from": "04:00", "to": "09:00", "price": 0.25},
    ],
}


def home(keys, **more):
    keys = {"chain": {"backend": "none"}, **keys}
    battery = BATTERY | {"initial_soc": 0.2}
    return one_home(keys, hours=8, battery=battery, controller="storage-scheduler", **more)


def event(direction="down", batteries=False):
    call = {"start": f"{START} 05:00", "notice": "3h", "target_kwh": 50, "price": 5}
    return {"events": [call | {"direction": direction}], "batteries": batteries}


def test_it_charges_when_cheap_waits_and_supplies_down_to_its_limit_when_dear():
    result = run(home({"tariff.import": TIERS}, load=2.5))

    assert result.meters.stored_kwh.tolist() == pytest.approx([7, 8, 8, 8, 5.5, 3, 2, 2])
    assert "reached its lower limit" in texts(result, kind="decision")[-1]


def test_on_a_flat_tariff_it_buys_nothing():
    assert run(home({})).meters.charge_kwh.sum() == 0


@pytest.mark.parametrize("direction", ["down", "up"])
def test_it_follows_the_award_of_its_own_homes_heating(direction):
    hvac = {"outdoor": 5, "time_constant": "10h"}
    scenario = home({"demand_response": event(direction)}, step="10min", hvac=hvac)
    scenario["output"]["step"] = "1h"
    scenario["homes"].insert(0, {**scenario["homes"][0], "name": "unheated", "hvac": None})

    meters = run(scenario).meters
    own = meters[meters.agent == "home"].reset_index()

    assert meters[meters.agent == "unheated"].charge_kwh.sum() == 0
    assert own.charge_kwh[:2].sum() == 0
    if direction == "down":
        assert own.stored_kwh[4] == pytest.approx(8)
        assert own.import_kwh[5] == pytest.approx(0)
    else:
        assert own.stored_kwh[4] == pytest.approx(2)
        assert own.charge_kwh[5] == pytest.approx(5)


def test_it_charges_before_an_award_of_its_own():
    keys = {"demand_response": event(batteries=True), "homes.0.battery.initial_soc": 0.6}
    result = run(home(keys, step="10min"))

    assert result.meters.stored_kwh[29] == pytest.approx(8)
    assert any("prepares for an event" in text for text in texts(result))


def test_it_is_no_member_of_a_fleet():
    keys = {"homes.0.controller": "storage-scheduler", "time.step": "30min"}

    with pytest.warns(UserWarning, match="no members"):
        run(fleet(keys, count=2, days=1))
