import pytest

from gridfolk.experiments.reproductions import hvac_response


@pytest.fixture(scope="module")
def rows():
    return {row.quantity: row for row in hvac_response.rows(None, lambda *_: None)}


def test_only_the_papers_own_inputs_are_said_to_match(rows):
    matching = {key: row.obtained for key, row in rows.items() if row.status == "matches"}

    assert matching == {"least cost of 500 kWh (EUR)": 117, "horizon (steps)": 132}


def test_both_readings_of_the_dearer_price(rows):
    # E gives 160 kWh at 0.20. Then 400 at 0.25 and 40 at 0.35, or 300 at 0.25 and 140 at 0.35.
    assert rows["least cost of 600 kWh, 0.35 on the excess (EUR)"].obtained == 146
    assert rows["least cost of 600 kWh, 0.35 on the whole amount (EUR)"].obtained == 156


@pytest.mark.parametrize(
    ("reduction_kwh", "published"),
    [  # Short et al., section 4.1: energy, and the highest, lowest and mean temperature.
        (0, [160, 23.0, 21.2, 22.2]),
        (40, [120, 23.0, 20.6, 22.1]),
        (100, [60, 23.9, 18.7, 22.0]),
        (160, [0, 24.5, 16.1, 21.7]),
    ],
)
def test_each_reduction_is_within_a_degree_and_names_what_was_fitted(
    rows, reduction_kwh, published
):
    case = [row for key, row in rows.items() if key.startswith(f"{reduction_kwh} kWh reduction")]

    assert [row.published for row in case] == published
    assert [row.obtained for row in case] == pytest.approx(published, abs=1)
    assert all(row.status == "stand-in" and "fitted: 8 K" in row.why for row in case)


def test_deeper_reductions_preheat_more_and_fall_lower(rows):
    preheating, lowest = (row for row in rows.values() if row.status == "trend holds")

    assert preheating.obtained > 0 > lowest.obtained


def test_the_whole_event_is_delivered_and_any_gap_is_owned(rows):
    counted, true = (row for key, row in rows.items() if "whole event" in key)

    assert counted.obtained == pytest.approx(500, abs=5 * 200 / 60)
    assert (true.status == "differs") == (abs(true.obtained - 500) > 5 * 200 / 60)


def test_the_field_trial_claims_no_figure(rows):
    (field,) = (row for row in rows.values() if row.status == "needs data")

    assert (field.published, field.obtained) == (54.13, None)


def test_a_wrong_zone_is_told_as_a_difference(monkeypatch):
    monkeypatch.setattr(hvac_response, "AMBIENT_C", 12.0)
    monkeypatch.setattr(hvac_response, "GAIN_C", 13.0)

    rows = {row.quantity: row for row in hvac_response._dispatch()}

    assert rows["160 kWh reduction: lowest temperature (°C)"].status == "differs"
