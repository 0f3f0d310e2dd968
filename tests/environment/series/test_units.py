import pytest

from gridfolk.environment.series.units import find_unit, parse_unit


@pytest.mark.parametrize(
    ("heading", "kind", "factor", "currency"),
    [
        ("Consumption (kWh)", "energy", 1, None),
        ("Consumo K Wh", "energy", 1, None),
        ("kW h", "energy", 1, None),
        ("energy(kWh/hh)", "energy", 1, None),
        ("EnergyKWh", "energy", 1, None),
        ("consumptionkWh", "energy", 1, None),
        ("Kilowatt-hours", "energy", 1, None),
        ("Energy per interval (kWh)", "energy", 1, None),
        ("Verbrauch in Wh", "energy", 1e-3, None),
        ("volume_mwh", "energy", 1e3, None),
        ("kWh/h", "power", 1, None),
        ("power_w", "power", 1e-3, None),
        ("Leistung [MW]", "power", 1e3, None),
        ("Roof 5kW output (W)", "power", 1e-3, None),
        ("Preis [€/MWh] Stunde", "price", 1e-3, "EUR"),
        ("spot_aud_per_mwh", "price", 1e-3, "AUD"),
        ("Zone C EUR/MWh", "price", 1e-3, "EUR"),
        ("price_eur_mwh", "price", 1e-3, "EUR"),
        ("Unit rate (p/kWh)", "price", 0.01, "GBP"),
        ("price_pence_per_kwh", "price", 0.01, "GBP"),
        ("Price per kWh (pence)", "price", 0.01, "GBP"),
        ("EUR cent/kWh", "price", 0.01, "EUR"),
        ("ct/kWh", "price", 0.01, None),
        ("öre/kWh", "price", 0.01, None),
        ("$/MWh", "price", 1e-3, None),
        ("Cost (£)", "money", 1, "GBP"),
        ("outdoor_temp_c", "temperature", 1, None),
        ("Air (°F)", "temperature", 5 / 9, None),
        ("ghi_w_per_m2", "irradiance", 1, None),
        ("GHI (kWh/m²)", "irradiance", 1e3, None),
        ("Wind (km/h)", "speed", 1 / 3.6, None),
        ("carbon_g_per_kwh", "other", 1, None),
        ("Reactive (kvarh)", "other", 1, None),
    ],
)
def test_a_heading_states_its_unit(heading, kind, factor, currency):
    unit = find_unit(heading)

    assert (unit.kind, unit.factor, unit.currency) == (kind, pytest.approx(factor), currency)


@pytest.mark.parametrize(
    "name", ["home_01", "12 W Street", "Watt, J.", "White", "flat c", "C", "Smith W.", "Ron", "K"]
)
def test_a_name_is_no_unit(name):
    assert find_unit(name) is None


@pytest.mark.parametrize("text", ["kwh please", "furlongs", ""])
def test_a_unit_key_must_be_a_unit_and_no_more(text):
    assert parse_unit(text) is None


@pytest.mark.parametrize(
    "text", ["W", "kwh", "AUD/MWh", "p/kWh", "c/kWh", "degC", "C", "°F", "W/m2"]
)
def test_the_units_that_scenarios_give(text):
    assert parse_unit(text) is not None
