import pytest

from tests.scenarios import one_home, run, write_series


def test_a_bill_of_parts_equals_its_arithmetic(tmp_path):
    spot = write_series(tmp_path / "spot.csv", {"spot": [100] * 12 + [-20] * 12}, unit="EUR/MWh")
    network = {"default": 0.05, "periods": [{"from": "17:00", "to": "20:00", "price": 0.15}]}
    pv = write_series(tmp_path / "pv.csv", {"home": [0] * 11 + [5] + [0] * 12})
    tariff = {"import": spot, "import_factor": 2, "markup": 0.02, "network": network}
    tariff |= {"levies": 0.03, "standing_charge": 0.4, "vat": 0.2, "export": spot}

    result = run(one_home({"tariff": tariff | {"export_factor": 0.5}}, hours=24, load=2.0, pv=pv))

    lines = {
        "energy": 22 * 0.2 - 24 * 0.04,
        "markup": 46 * 0.02,
        "network": 40 * 0.05 + 6 * 0.15,
        "levies": 46 * 0.03,
        "standing_charge": 0.4,
    }
    lines["vat"] = 0.2 * sum(lines.values())
    ledger = result.ledger.set_index("kind")
    assert (ledger.amount / 1e6).to_dict() == pytest.approx(lines | {"export": 3 * 0.05})
    assert ledger.payee[["network", "vat", "export"]].tolist() == ["network", "government", "home"]
    assert result.summary["cost"] == pytest.approx(sum(lines.values()) - 0.15)
    assert result.summary["currency"] == "EUR"


@pytest.mark.parametrize(
    ("period", "hours"),
    [
        ({"from": "16:00", "to": "19:00", "days": "mon-fri"}, 15),
        ({"from": "23:30", "to": "05:30"}, 42),
        ({"from": "22:00", "to": "02:00", "days": "sun"}, 4),  # Monday's start, and Sunday's end
        ({"days": ["Saturday", "sun"]}, 48),
        ({"days": "fri-mon"}, 96),
        ({"months": [2, 3]}, 0),
        ({"from": "07:10", "to": "07:25", "days": "tue"}, 0.25),
    ],
)
def test_time_of_use_periods_cover_their_local_hours(period, hours):
    price = {"default": 0, "periods": [period | {"price": 1}]}
    keys = {"tariff.import": price, "time.timezone": "Asia/Kathmandu"}

    assert run(one_home(keys, hours=168)).summary["cost"] == pytest.approx(hours)


def test_time_of_use_follows_summer_time():
    price = {"default": 0, "periods": [{"from": "16:00", "to": "17:00", "price": 1}]}
    time = {"start": "2026-03-29 16:00", "hours": 1, "step": "1h", "timezone": "Europe/London"}

    result = run(one_home({"tariff.import": price, "time": time}))

    assert (result.summary["cost"], result.meters.time[0].hour) == (1, 15)


def test_each_group_may_have_its_own_tariff():
    scenario = one_home()
    scenario["homes"].append({"name": "other", "load": 1.0, "tariff": {"import": 0.11}})

    assert run(scenario).homes.cost.tolist() == [0.30, 0.11]
