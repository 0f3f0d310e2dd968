"""Scenarios small enough to work out on paper."""

import csv
import datetime as dt

import gridfolk

BATTERY = {"capacity_kwh": 10, "power_kw": 5}
FULL_BATTERY = BATTERY | {"initial_soc": 1.0}
HOSTILE_NAMES = [
    "<script>window.hacked = 1</script>",
    "</script>",
    "<b>x</b>",
    "=1+1",
    "007",
    "Müller, J.",
    "<img src=x onerror=window.hacked=1>",
    "&lt;%{y} $a$ <!--",
]


def scenario(*homes, hours=24, start="2026-06-01", step="30min", **tables):
    """Return a scenario in London, where a kWh costs 0.30 to buy and earns 0.05."""
    return {
        "time": {"start": start, "hours": hours, "step": step, "timezone": "Europe/London"},
        "tariff": {"currency": "GBP", "import": 0.30, "export": 0.05},
        "homes": list(homes),
        "chain": {"backend": "none"},
        **tables,
    }


def stepped_by_hand(table, out):
    model = gridfolk.Community(table, out=out)
    while model.running:
        model.step()
    return model.result()


def data_file(path, columns, unit="kW"):
    """Write half hours from local midnight on 1 June 2026, and return the scenario's table."""
    start = dt.datetime(2026, 5, 31, 23, tzinfo=dt.UTC)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *columns])
        for number, row in enumerate(zip(*columns.values(), strict=True)):
            writer.writerow([(start + dt.timedelta(minutes=30 * number)).isoformat(), *row])
    return {"file": str(path), "unit": unit}


def solar_fleet(folder, **market):
    """Return a day on which a fleet sells 48 kWh at 0.10: 4 kW of surplus from 06:00 to 18:00."""
    load_kw = [2.0] * 12 + [0.0] * 24 + [2.0] * 12
    load = data_file(folder / "load.csv", {"a": load_kw, "b": load_kw})
    homes = {"load": load, "pv": 2.0, "forecast": "perfect"}
    return scenario(homes, fleet={"price": 0.10}, market=market)


def hostile():
    homes = [
        {"name": name, "load": 1.0 + number / 10, "battery": FULL_BATTERY}
        for number, name in enumerate(HOSTILE_NAMES)
    ]
    return scenario(*homes, about="</p><script>window.hacked = 1</script> Data: A & B")


def cold_room(**changes):
    """Return a 2 kW unit that never reaches its set-point, so it runs unless it is told not to.

    It holds its zone at 10 °C, which is 10 K below the band.
    """
    unit = {"name": "room", "power_kw": 2, "cop": 1, "loss_kw_per_k": 0.2, "outdoor": 0}
    zone = {"setpoint": 20.5, "initial_temp_c": 10, "time_constant": "10h"}
    return unit | zone | {"comfort_price": 0, "max_drift_c": 50} | changes


def with_events(*days, units=None, **terms):
    """Return days on which units are asked for 2 kWh from 12:00 to 13:00, at 1.00 a kWh."""
    events = [
        {"start": f"2026-06-{day:02} 12:00", "notice": "1h", "target_kwh": 2, "price": 1.0}
        for day in days
    ]
    response = {"events": events, "aggregator_share": 0.1} | terms
    hvac = units or [cold_room()]
    return scenario(hours=24 * max(days, default=1), hvac=hvac, demand_response=response)
