import json

import pytest


def test_only_the_papers_own_contradiction_differs(command):
    code, out, _ = command("reproduce", "setpoint-routing", "--json")

    rows = {row["quantity"]: row for row in json.loads(out)}
    assert code == 0
    assert [name for name, row in rows.items() if row["status"] == "differs"] == [
        "level of 11.99 p/kWh"
    ]
    assert rows["level of 11.99 p/kWh"]["obtained"] == 5.1  # 3 + 6 * 7 / 20
    assert (rows["nodes"]["obtained"], rows["edges"]["obtained"]) == (275, 744)
    # Derived from Table 2. The paper quotes neither.
    assert rows["frequency nadir (Hz)"]["obtained"] == pytest.approx(48.98, abs=0.01)
    assert rows["time of the nadir (s)"]["obtained"] == pytest.approx(1.31, abs=0.02)
