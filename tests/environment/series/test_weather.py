import datetime as dt

import numpy as np
import pytest

from gridfolk.environment.series.loading import load_weather
from gridfolk.environment.series.source import FileSource
from gridfolk.errors import InputError


def weather(files, lines, window, **keys):
    source = FileSource(file=keys.pop("file", None) or files.write(lines), **keys)
    return load_weather(source, window, folder=files.folder, key="weather")


def epw(place="-33.9,151.2,10,6"):
    """A typical year whose temperature is the month, with sun only from 12:00 to 13:00."""
    lines = [f"LOCATION,Town,,AUS,TMY,1,{place}", "DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    for i in range(8760):
        t = dt.datetime(2001, 1, 1) + dt.timedelta(hours=i)
        sun = [800 * (t.hour == 12), 9999 if i == 3 else 0, 0]
        row = [2004 + t.month * 7 % 5 * 4, t.month, t.day, t.hour + 1, 0, "?", t.month]
        lines.append(",".join(map(str, [*row, *[0] * 6, *sun, *[0] * 5, 3, *[0] * 13])))
    return lines


def test_a_typical_year_lies_on_any_dates_by_solar_time(files):
    window = files.window("2023-12-31", "2024-03-02", "Australia/Sydney")

    found = weather(files, epw(), window)

    series = found.loaded.series
    assert series.names == ("ghi", "dni", "dhi", "temp_c", "wind_m_s")
    assert (found.latitude, found.longitude, found.altitude_m) == (-33.9, 151.2, 6)
    days = series.values.reshape(-1, 24, 5)
    assert (days[:, :, 0].argmax(axis=1) == 13).all()  # Summer time.
    assert days[:, 12, 3].tolist() == [12] + [1] * 31 + [2] * 29 + [3]
    assert days[:, :, 1].max() == 0
    assert not found.loaded.warnings


def test_weather_that_align_moves_takes_its_place_along(files):
    window = files.window("2023-01-10", "2023-01-11", "Europe/London")

    found = weather(files, epw(), window, align="other-hemisphere")

    assert found.loaded.series.values[:, 0].argmax() == 12
    assert found.loaded.series.values[12, 3] == 7
    assert (found.latitude, found.longitude) == (33.9, pytest.approx(1.2))


def test_pvgis_gives_its_plane_and_is_aligned_by_date_not_weekday(files):
    lines = [
        "Latitude (decimal degrees):\t47.5",
        "Longitude (decimal degrees):\t9.25",
        "Elevation (m):\t400",
        "Slope: 30 deg. ",
        "Azimuth: -90 deg. ",
        "time,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int",
        *(f"{t:%Y%m%d:%H}10,100,20,3,5,{t.day},2,0" for t in files.times("2016-03-01", 240, 3600)),
        "",
        "PVGIS (c) European Union",
    ]
    window = files.window("2023-03-05", "2023-03-06")

    found = weather(files, lines, window, align="same-hemisphere")

    assert found.loaded.series.names == ("poa", "temp_c", "wind_m_s")
    assert found.loaded.series.values.tolist() == [[123, 5, 2]] * 24
    assert (found.latitude, found.tilt, found.azimuth) == (47.5, 30, 90)
    with pytest.raises(InputError, match=r"weather\.align"):
        weather(files, lines, window)


def test_a_pvgis_typical_year_needs_no_align(files):
    times = files.times("2001-01-01", 8760, 3600)
    lines = ["Latitude (decimal degrees): 45.0", "month,year", "1,2008"]
    lines += ["time(UTC),T2m,RH,G(h),Gb(n),Gd(h),IR(h),WS10m,WD10m,SP"]
    lines += [f"{2007 + t.month % 3}{t:%m%d:%H}00,{t.month},9,1,2,3,300,4,180,1e5" for t in times]

    found = weather(files, lines, files.window("2030-05-01", "2030-05-02"))

    assert found.loaded.series.values.tolist() == [[1, 2, 3, 5, 4]] * 24


def test_a_plain_table_of_weather_in_other_units(files):
    header = "time,shortwave_radiation (Wh/m²),temperature_2m (°F),dew_point (°F),wind (km/h)"
    lines = ["latitude,longitude,elevation", "52.5,13.4,38.0", ""]
    lines += files.table(header, [50, 50], [50, 50], [0, 0], [36, 36])

    found = weather(files, lines, files.window("2024-01-15", "2024-01-15T01:00"))

    np.testing.assert_allclose(found.loaded.series.values, [[100, 10, 10]] * 2)
    assert (found.latitude, found.longitude) == (52.5, 13.4)


def test_a_real_typical_year_keeps_its_sums(files, data_dir):
    window = files.window("2023-01-01", "2024-01-01", "Europe/London")

    values = weather(
        files, None, window, file=f"{data_dir}/weather/london.epw"
    ).loaded.series.values

    # The data's own checks: 1,098.2 kWh/m2 and 12.31 degC.
    assert values[:, 0].sum() / 1000 == pytest.approx(1098.2, abs=0.05)
    assert values[:, 3].mean() == pytest.approx(12.31, abs=0.005)


def test_a_typical_years_temperature_needs_no_column_and_no_align(files):
    window = files.window("2031-05-10", "2031-05-11", "Australia/Sydney")

    assert files.load(epw(), window, "temperature", True).series.values.tolist() == [[5]] * 24


def test_a_pvgis_typical_years_temperature(files):
    times = files.times("2001-01-01", 8760, 3600)
    lines = ["Latitude (decimal degrees): 45.0", "time(UTC),T2m,RH,G(h),WS10m"]
    lines += [f"{2007 + t.month % 3}{t:%m%d:%H}00,{t.month},9,1,4" for t in times]

    loaded = files.load(lines, files.window("2030-05-01", "2030-05-02"), "temperature", True)

    assert loaded.series.values.tolist() == [[5]] * 24


@pytest.mark.parametrize(
    "header",
    [
        "ghi,temp_c,wind_m_s",
        "dew_point (°C),temperature_2m (°C),soil_temperature (°C)",
        "temp_module,temperature,humidity",
        "Flow (°C),Outside (°C),Return (°C)",
    ],
)
def test_temperature_is_the_airs_among_other_columns(files, header):
    lines = files.table(f"time,{header}", [1, 1], [7, 7], [3, 3])

    loaded = files.load(lines, files.window("2024-01-15", "2024-01-15T01:00"), "temperature", True)

    assert loaded.series.values.tolist() == [[7], [7]]


@pytest.mark.parametrize(
    ("name", "zone"),
    [
        ("london.epw", "Europe/London"),
        ("sydney.epw", "Australia/Sydney"),
        ("glasgow-2023.csv", "Europe/London"),
    ],
)
def test_real_temperatures_are_those_of_the_weather(files, data_dir, name, zone):
    window, file = files.window("2023-02-01", "2023-12-01", zone), data_dir / "weather" / name

    alone = files.load(None, window, "temperature", True, file=file).series

    whole = weather(files, None, window, file=file).loaded.series
    assert alone.values[:, 0].tolist() == whole.values[:, whole.names.index("temp_c")].tolist()
