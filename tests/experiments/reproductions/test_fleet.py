import json

import pytest

from gridfolk.experiments.reproductions import fleet


def test_the_published_table_adds_up():
    for scenario, revenue in fleet.REVENUE.items():
        saved = 6111 - fleet.BILLS[scenario] if scenario in fleet.BILLS else 0
        assert saved + fleet.MARKET.get(scenario, 0) == pytest.approx(revenue, abs=1)


@pytest.mark.parametrize("real", [False, True])
def test_revenues_keep_the_papers_order(real, request, command, monkeypatch):
    monkeypatch.setattr(fleet.rows, "__defaults__", (7,))  # days
    data = ["--data", request.getfixturevalue("data_dir")] if real else []

    code, out, _ = command("reproduce", "fleet", "--json", *data)

    rows = {row["quantity"]: row for row in json.loads(out)}
    revenue = [rows[f"scenario {n}: revenue"]["obtained"] for n in range(7)]
    assert code == 0
    assert 0 == revenue[0] < revenue[1] < revenue[2] < revenue[5]
    assert revenue[3] < revenue[4]
    assert rows["scenario 6: revenue"]["status"] == (
        "trend holds" if revenue[6] < revenue[5] else "differs"
    )
    assert rows["scenario 5 revenue, 20% accuracy"]["obtained"] < revenue[5]
    assert all(("synthetic homes" in row["why"]) != real for row in rows.values())


def test_an_unknown_name_or_a_folder_without_the_data_exits_2(command):
    assert "did you mean 'fleet'" in command("reproduce", "flet")[2]
    assert command("reproduce", "fleet", "--data", ".")[0] == 2
