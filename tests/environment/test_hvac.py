import mesa
import numpy as np
import pytest

import gridfolk
from tests.scenarios import START, changed, one_home, run, texts, write_series

# 0.2 kW/K at 20 K below the set-point needs 4 kW of heat, or 1 kW of power.
UNIT = {"outdoor": 0, "setpoint": 20, "loss_kw_per_k": 0.2, "cop": 4, "time_constant": "5h"}


def unit(keys=None, *, hours=48, step="30min", **settings):
    table = {
        "time": {"start": START, "hours": hours, "step": step},
        "tariff": {"import": 0.30},
        "hvac": [{"name": "unit", **UNIT, **settings}],
        "output": {"step": step},
    }
    return changed(table, keys)


def zone(scenario):
    return run(scenario).table("devices/hvac")


@pytest.mark.parametrize("controller", ["thermostat", "predictive"])
@pytest.mark.parametrize("step", ["1min", "30min"])
@pytest.mark.parametrize(("mode", "outdoor"), [("heating", 0), ("cooling", 40)])
def test_steady_heat_takes_the_same_power_at_any_step(controller, step, mode, outdoor):
    table = zone(unit(step=step, controller=controller, mode=mode, outdoor=outdoor))

    assert table.energy_kwh.sum() / 48 == pytest.approx(1, rel=0.01)
    assert table.heat_kwh.sum() / 48 == pytest.approx(4 if mode == "heating" else -4, rel=0.01)
    assert table.temp_c.between(19.2, 20.8).all()


def test_the_step_does_not_change_the_zone():
    fine, coarse = (zone(unit(step=step, dead_time="7min")) for step in ("1min", "1h"))

    assert fine.temp_c[59::60].tolist() == pytest.approx(coarse.temp_c.tolist(), abs=1e-9)


def test_a_cold_zone_warms_along_its_exponential_after_the_dead_time():
    settings = {"initial_temp_c": 0, "setpoint": 60, "dead_time": "10min", "gains_kw": 0}

    table = zone(unit(hours=3, step="5min", **settings))

    minutes = np.maximum(5 * np.arange(1, 37) - 10, 0)
    assert table.temp_c.tolist() == pytest.approx(2 * 4 / 0.2 * (1 - np.exp(-minutes / 300)))


def test_gains_replace_heat_and_discomfort_is_counted_in_degree_hours():
    assert zone(unit(gains_kw=2)).energy_kwh.sum() / 48 == pytest.approx(0.5, rel=0.02)
    weak = run(unit(power_kw=0.5, initial_temp_c=10)).summary["hvac"]  # it can hold just 10 °C
    assert weak["too_cold_kh"] == pytest.approx(48 * (20 - 0.5 - 10))


def test_a_unit_in_a_home_counts_on_its_meter_and_is_shed_first():
    hvac = UNIT | {"initial_temp_c": 10, "setpoint": 60}

    result = run(one_home(hours=2, hvac=hvac, import_limit_kw=2))

    assert (result.summary["load_kwh"], result.summary["unserved_kwh"]) == (4, 2)
    table = result.table("devices/hvac")
    assert table.energy_kwh.tolist() == pytest.approx([1, 1])
    assert table.temp_c[1] == pytest.approx(20 - 10 * np.exp(-2 / 5))
    assert texts(result, agent="home/hvac")[0].startswith("Saw 10.0 °C inside and 0.0 °C outside")


def test_the_predictive_thermostat_is_warm_in_time_and_allows_for_dead_time():
    morning = {"default": 16, "periods": [{"from": "07:00", "to": "22:00", "temp_c": 21}]}

    def too_cold_kh(controller):
        scenario = unit(step="5min", setpoint=morning, dead_time="15min", controller=controller)
        return zone(scenario).too_cold_kh.sum()

    assert too_cold_kh("predictive") < 0.5 * too_cold_kh("thermostat")


@pytest.mark.parametrize("controller", ["thermostat", "predictive"])
def test_later_weather_changes_nothing_before_it(controller, tmp_path):
    def table(later_c):
        file = write_series(tmp_path / "t.csv", {"temp": [5.0] * 30 + [later_c] * 18}, unit="degC")
        return zone(unit(outdoor=file, controller=controller))

    mild, cold = table(12.0), table(-8.0)

    assert mild[:60].equals(cold[:60])
    assert cold.energy_kwh.sum() > mild.energy_kwh.sum()


def test_units_are_mesa_agents_and_differ_by_their_spread():
    model = gridfolk.Community(unit(count=5, spread=0.4, hours=6))
    collector = mesa.DataCollector(agent_reporters={"temp_c": "temp_c", "load_kw": "load_kw"})
    while model.running:
        model.step()
        collector.collect(model)

    seen, table = collector.get_agent_vars_dataframe(), model.result().table("devices/hvac")
    assert [type(agent) for agent in model.agents] == [gridfolk.Hvac] * 5
    assert seen.temp_c.tolist() == table.temp_c.tolist()
    assert seen.load_kw.tolist() == pytest.approx(2 * table.energy_kwh)
    assert model.result().table("hvac").load_kwh.nunique() == 5


def test_a_year_of_real_weather_takes_the_heat_of_its_degree_hours(data_dir):
    outdoor = {"file": str(data_dir / "weather/london.epw")}
    keys = {"time.start": "2023-01-01", "time.timezone": "Europe/London"}

    table = zone(unit(keys, hours=8760, step="1h", outdoor=outdoor, setpoint=35, power_kw=3))

    # London's mean is 12.31 °C, and it is never as warm as this set-point.
    assert table.heat_kwh.sum() == pytest.approx(0.2 * (35 - 12.31) * 8760, rel=0.005)
