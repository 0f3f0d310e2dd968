import numpy as np
import pytest

from gridfolk.errors import InputError


def day(date, value, count=48, quality="A"):
    return ",".join(["300", date, *[str(value)] * count, quality, "", "", "20240201000000", ""])


NEM12 = [
    "100,NEM12,202402010000,MDP,RETAILER",
    "200,NMI1,E1B1Q1,1,E1,N1,S1,Wh,30,",
    day("20240115", 999),
    day("20240115", 500),
    day("20240116", 250, quality="V"),
    "400,1,46,A,,",
    "400,47,48,N,,",
    "200,NMI1,E1B1Q1,2,B1,N1,S1,kWh,30,",
    day("20240115", 0.1),
    "200,NMI1,E1B1Q1,3,Q1,N1,S1,kVArh,30,",
    day("20240115", 7),
    "200,NMI1,E1B1Q1,1,E1,N1,S1,kWh,15,",
    day("20240117", 0.5, 96),
    "900",
]


def test_nem12_with_a_corrected_day_null_intervals_and_a_new_step(files):
    reading = files.one(NEM12, "import", timezone="Australia/Sydney")

    assert (reading.name, reading.start_s) == ("NMI1", files.at("2024-01-14T14:00"))
    np.testing.assert_allclose(reading.values, [1] * 96 + [0.5] * 92 + [np.nan] * 4 + [2] * 96)
    assert files.kwh(NEM12, "export") == [0.1] * 48


def test_nem12_with_a_day_cut_short_names_the_line(files):
    with pytest.raises(InputError, match="line 3"):
        files.read([*NEM12[:2], day("20240115", 1, 40), "900"])
