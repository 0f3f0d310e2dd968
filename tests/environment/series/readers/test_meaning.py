import numpy as np
import pytest

from gridfolk.errors import InputError

LONDON = "Europe/London"


def local_table(files, day, count, header="time,kWh", shift=0):
    times = files.times(day, count + shift, zone=LONDON)[shift:]
    return [header, *(f"{time:%Y-%m-%d %H:%M},{i % 7}" for i, time in enumerate(times))]


@pytest.mark.parametrize(("day", "count"), [("2026-03-29", 46), ("2026-10-25", 50)])
@pytest.mark.parametrize("shift", [0, 1], ids=["starts", "ends"])
@pytest.mark.parametrize("order", [1, -1])
def test_local_time_through_a_change_of_clocks(files, day, count, shift, order):
    header, *rows = local_table(files, day, count, shift=shift)
    lines = [header, *rows[::order]]

    assert files.kwh(lines, timezone=LONDON) == [i % 7 for i in range(count)]
    assert files.one(lines, timezone=LONDON).start_s == files.at(day, LONDON)


@pytest.mark.parametrize(("day", "count"), [("2026-03-29", 46), ("2026-10-25", 50)])
def test_ends_written_by_the_clock_of_their_starts(files, day, count):
    starts = [t.hour * 60 + t.minute + 30 for t in files.times(day, count, zone=LONDON)]
    rows = [f"{day} {m // 60:02d}:{m % 60:02d},{i % 7}" for i, m in enumerate(starts)]

    assert files.kwh(["time,kWh", *rows], timezone=LONDON) == [i % 7 for i in range(count)]


@pytest.mark.parametrize("doubled", [lambda rows: rows * 2, lambda rows: np.repeat(rows, 2)])
def test_true_duplicates_count_once_even_in_the_repeated_hour(files, doubled):
    header, *rows = local_table(files, "2026-10-25", 50)

    assert files.kwh([header, *doubled(rows)], timezone=LONDON) == [i % 7 for i in range(50)]
    assert "counted once" in files.warnings


def test_two_values_for_one_time_need_the_duplicates_key(files):
    lines = [*files.table("time,kWh", [1, 2, 1, 1]), "2024-01-15T00:30:00Z,5"]

    with pytest.raises(InputError, match=r"(?s)lines 3 and 6.*load\.duplicates"):
        files.read(lines)
    assert [files.kwh(lines, duplicates=keep)[1] for keep in ("first", "last", "sum")] == [2, 5, 7]


def test_a_reading_in_a_skipped_hour_questions_the_time_zone(files):
    rows = [f"{time:%Y-%m-%d %H:%M},1" for time in files.times("2026-03-29", 48)]

    with pytest.raises(InputError, match=r"(?s)line 4.*skipped.*load\.timezone"):
        files.read(["time,kWh", *rows], timezone=LONDON)


def test_a_repeated_hour_given_once_is_a_gap_and_a_warning(files):
    rows = [f"{time:%Y-%m-%d %H:%M},1" for time in files.times("2026-10-25", 48)]

    assert np.isnan(files.kwh(["time,kWh", *rows], timezone=LONDON)).sum() == 2
    assert "twice" in files.warnings


def test_labels_overrides_the_inference(files):
    lines = local_table(files, "2024-01-15", 48, shift=1)

    assert files.one(lines, labels="start").start_s == files.at("2024-01-15T00:30")


@pytest.mark.parametrize("labels", ["start", "end"])
@pytest.mark.parametrize("hourly_first", [True, False])
def test_a_step_that_changes_keeps_energy_and_prices(files, labels, hourly_first):
    steps = [3600] * 24 + [900] * 96 if hourly_first else [900] * 96 + [3600] * 24
    edges = files.at("2025-09-30") + np.r_[0, np.cumsum(steps)]
    stamps = edges[:-1] if labels == "start" else edges[1:]
    lines = [f"{labels} time,kWh,EUR/kWh", *(f"{t},{i % 5},{i % 5}" for i, t in enumerate(stamps))]

    energy, price = files.read(lines).values()

    assert (energy.start_s, energy.step_s, len(energy.values)) == (edges[0], 900, 192)
    assert energy.values.sum() / 4 == sum(i % 5 for i in range(120))
    assert price.values.tolist() == [i % 5 for i, s in enumerate(steps) for _ in range(s // 900)]


def test_missing_rows_are_gaps_not_a_longer_step(files):
    lines = files.table("time,kWh", [1] * 20)
    del lines[5], lines[6], lines[10:13]

    assert np.isnan(files.kwh(lines)).sum() == 5


def test_a_column_with_a_longer_step_than_its_table_keeps_its_energy(files):
    lines = files.table("time,a kWh,b kWh", [1, 2] * 24, [3, "", 1, ""] * 12)

    assert files.kwh(lines, column="b kWh") == [3, 1] * 12


def test_times_a_few_seconds_off_are_on_the_grid(files):
    start = files.at("2024-01-15")
    lines = ["time,kWh", *(f"{start + 900 * i + (i * 7) % 11 - 3},{i % 3}" for i in range(40))]

    assert files.kwh(lines) == [i % 3 for i in range(40)]


def test_irregular_power_holds_until_the_next_reading(files):
    rng = np.random.default_rng(3)
    times = files.at("2024-01-15") + np.cumsum(rng.integers(20, 400, 200))
    watts = np.r_[0, rng.integers(0, 3000, 194), [0] * 5]
    watts[:5] = 0

    kwh = files.kwh(["time,W", *map("{},{}".format, times, watts)])

    assert sum(kwh) == pytest.approx((watts[:-1] * np.diff(times)).sum() / 3.6e6)
    assert "irregular" in files.warnings


def test_a_price_that_is_listed_when_it_changes_holds(files):
    rows = [f"2024-01-{d} {t},{p}" for d in (15, 16, 17) for t, p in (("00:00", 7), ("07:00", 30))]

    assert files.one(["from,p/kWh", *rows]).values[:24].tolist() == [0.07] * 7 + [0.3] * 17


def test_daily_energy_is_spread_over_days_of_any_length(files):
    lines = ["date,kWh", *(f"2026-10-{day},{25 if day == 25 else 24}" for day in range(22, 29))]

    assert files.one(lines, timezone=LONDON).values.tolist() == [1.0] * 169


GAINS = [0.3, 0.1, 0.5, 0.2, 0.0, 0.4] * 8


def counter(start):
    return np.round(start + np.r_[0, np.cumsum(GAINS)], 6)


@pytest.mark.parametrize("start", [0, 8000])
def test_a_counter_gives_its_differences(files, start):
    assert files.kwh(files.table("time,kWh", counter(start))) == GAINS


@pytest.mark.parametrize("start", [0, 8000])
def test_a_counter_that_starts_again_loses_nothing(files, start):
    readings = counter(start)
    readings[25:] -= readings[24]

    assert files.kwh(files.table("time,kWh", readings.round(6))) == GAINS
    assert "starts again once" in files.warnings


@pytest.mark.parametrize(
    "fault",
    [
        lambda r: r - 0.6 * (np.arange(49) == 20),
        lambda r: r * (np.arange(49) != 20),
        lambda r: r * (np.abs(np.arange(49) - 20) > 2),
        lambda r: r + 5000 * (np.arange(49) == 20),
    ],
    ids=["dip", "drop-out", "long drop-out", "spike"],
)
def test_a_counter_that_falters_is_not_reset(files, fault):
    kwh = files.kwh(files.table("time,kWh", fault(counter(8000)).round(6)))

    assert sum(kwh) == pytest.approx(sum(GAINS))
    assert min(kwh) >= 0


@pytest.mark.parametrize("new_reading", [7000, 52_000])
def test_a_replaced_meter_leaves_one_gap(files, new_reading):
    readings = counter(8000)
    readings[25:] += new_reading - 8000

    kwh = files.kwh(files.table("time,kWh", readings.round(6)))

    assert np.isnan(kwh).sum() == 1
    assert np.nansum(kwh) == pytest.approx(sum(GAINS) - GAINS[24])


def test_pv_that_rises_all_morning_is_no_counter(files):
    day = np.round(np.sin(np.linspace(-np.pi / 2, 1.5 * np.pi, 48)).clip(0), 3).tolist()

    assert files.kwh(files.table("time,kWh", day * 2)) == day * 2


def test_cumulative_overrides_the_inference(files):
    assert files.kwh(files.table("time,kWh", [1, 2, 4]), cumulative=True) == [1, 2]
    assert files.kwh(files.table("time,kWh", counter(9)), cumulative=False)[0] == 9


def test_kw_or_kwh_needs_the_unit(files):
    with pytest.raises(InputError, match=r"load\.unit"):
        files.read(files.table("time,a", [1, 2]), "load")


def test_the_unit_key_wins_over_the_file_with_a_warning(files):
    assert files.kwh(files.table("time,kWh", [500, 250]), "load", unit="Wh") == [0.5, 0.25]
    assert "the file says kWh" in files.warnings


@pytest.mark.parametrize(
    ("header", "unit"), [("time,EUR/MWh", None), ("time,EUR/MWh", "kWh"), ("time,a", "p/kWh")]
)
def test_a_unit_that_contradicts_the_quantity_is_an_error(files, header, unit):
    with pytest.raises(InputError, match=r"not (a unit of )?load"):
        files.read(files.table(header, [1, 2]), "load", unit=unit)


def test_a_price_without_a_unit_is_per_kwh_only_if_plausible(files):
    assert files.one(files.table("time,price", [0.2, 0.3]), "price").values[0] == 0.2
    with pytest.raises(InputError, match="per MWh, or in pence"):
        files.read(files.table("time,price", [20, 30]), "price")


@pytest.mark.parametrize(("values", "words"), [([300, 200], "too large"), ([3e-4, 2e-4], "small")])
def test_values_a_thousand_times_off_are_warned_of(files, values, words):
    files.read(files.table("time,kWh", values), "load")

    assert words in files.warnings


def test_export_written_as_negative_is_turned(files):
    assert files.kwh(files.table("time,kWh", [-1, 0, -2]), "export") == [1, 0, 2]
