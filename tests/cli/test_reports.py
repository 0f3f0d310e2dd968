import csv
import json
import shutil

import pytest

import gridfolk
from tests.experiments.reports.scenarios import FULL_BATTERY, data_file, scenario, solar_fleet


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two homes that use 24 kWh at 0.30. Then one has a full battery, and one uses half more."""
    folder = tmp_path_factory.mktemp("runs")
    a, b = {"name": "a", "load": 1.0}, {"name": "b", "load": 1.0}
    gridfolk.run(scenario(a, b), out=folder / "base")
    gridfolk.run(scenario(a | {"battery": FULL_BATTERY}, b | {"load": 1.5}), out=folder / "=more")
    return folder / "base", folder / "=more"


def row(table, label):
    line = next(line for line in table.splitlines() if line.startswith(f"{label}  "))
    return [cell.strip() for cell in line.removeprefix(label).split("  ") if cell]


def test_report_rebuilds_the_same_page_and_prints_its_path(command, runs):
    page = runs[0] / "report.html"
    before = page.read_bytes()
    page.unlink()

    assert command("report", runs[0]) == (0, f"{page}\n", "")
    assert page.read_bytes() == before


@pytest.mark.parametrize("name", ["report", "compare"])
def test_a_folder_that_is_no_run_is_refused(command, tmp_path, name):
    code, _, error = command(name, tmp_path)

    assert code == 2
    assert "not a run folder" in error


@pytest.mark.parametrize("file", ["meters.parquet", "ledger.parquet", "homes.csv", "summary.json"])
def test_a_damaged_run_is_refused_and_keeps_its_page(command, runs, tmp_path, file):
    folder = shutil.copytree(runs[0], tmp_path / "copy")
    (folder / file).write_text("{}")

    code, _, error = command("report", folder)

    assert code == 2
    assert "Fix: copy the run folder again" in error
    assert (folder / "report.html").exists()


def test_compare_prints_a_column_for_each_run(command, runs):
    code, table, error = command("compare", *runs)

    assert (code, error) == (0, "")
    assert row(table, "Net cost") == ["14.40", "15.00"]
    assert row(table, "Saving against the first") == ["0.00", "-0.60"]
    assert row(table, "Homes better off") == row(table, "Homes worse off") == ["0", "1"]
    assert row(table, "Self-consumption") == ["not applicable"] * 2
    assert row(table, "homes.1.load") == ["1.0", "1.5"]
    assert row(table, "homes.0.battery.power_kw") == ["not set", "5.0"]
    assert "tariff.import" not in table


def test_a_run_compared_with_itself_saves_nothing(command, runs):
    _, printed, error = command("compare", runs[1], runs[1], "--json")

    result = json.loads(printed)
    assert [run["name"] for run in result["runs"]] == ["=more", "=more (2)"]
    again = result["runs"][1]
    assert (again["saving"], again["homes_better_off"], again["homes_worse_off"]) == (0, 0, 0)
    assert again["self_consumption"] is None
    assert (result["differences"], result["warnings"], error) == ({}, [], "")


def test_the_fleets_figures_stand_beside_a_run_with_none(command, runs, tmp_path):
    gridfolk.run(solar_fleet(tmp_path), out=tmp_path / "fleet")

    _, table, _ = command("compare", runs[0], tmp_path / "fleet")

    assert row(table, "Fleet awarded (kWh)") == ["not applicable", "48.0"]
    assert row(table, "Aggregator's profit") == ["not applicable", "2.40"]
    assert "Forecasts see the future in fleet" in table


def test_unlike_runs_are_warned_of_and_currencies_never_subtracted(command, runs, tmp_path):
    tariff = {"currency": "EUR", "import": 0.3}
    gridfolk.run(scenario({"name": "a", "load": 1.0}, hours=2, tariff=tariff), out=tmp_path)

    code, printed, error = command("compare", runs[0], tmp_path, "--json")

    assert code == 0
    assert all(f"The {what} differ" in error for what in ("periods", "homes", "currencies"))
    assert json.loads(printed)["runs"][1]["saving"] is None


def test_a_file_that_changed_between_runs_is_a_difference(command, tmp_path):
    for name, load_kw in (("old", 1.0), ("new", 2.0)):
        load = data_file(tmp_path / "load.csv", {"a": [load_kw] * 48})
        gridfolk.run(scenario({"load": load}), out=tmp_path / name / "run")

    _, printed, _ = command("compare", tmp_path / "old/run", tmp_path / "new/run", "--json")

    result = json.loads(printed)
    assert [key.endswith("load.csv") for key in result["differences"]] == [True]
    assert result["runs"][0]["name"] == str(tmp_path / "old/run")


def test_users_text_cannot_steer_the_terminal(command, runs, tmp_path):
    gridfolk.run(scenario({"name": "a", "load": 1.0}, about="\x1b[2Jgone"), out=tmp_path)

    _, table, _ = command("compare", runs[0], tmp_path)

    assert "\\x1b[2Jgone" in table


def test_the_csv_has_numbers_and_no_formula(command, runs, tmp_path):
    command("compare", *runs, "--out", tmp_path / "both.csv")

    with (tmp_path / "both.csv").open(encoding="utf-8") as file:
        rows = {first: rest for first, *rest in csv.reader(file)}
    assert rows["figure"] == ["base", "'=more"]
    assert rows["saving"] == ["0.0", "-0.6"]
    assert rows["self_consumption"] == ["", ""]


@pytest.mark.parametrize("name", ["both.html", "both.csv"])
def test_a_file_is_replaced_only_with_force(command, runs, tmp_path, name):
    out = tmp_path / name
    out.write_text("mine")

    code, _, error = command("compare", *runs, "--out", out)

    assert (code, out.read_text()) == (2, "mine")
    assert "--force" in error
    assert command("compare", *runs, "--out", out, "--force")[0] == 0
    assert "=more" in out.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["both.pdf", "missing/both.csv"])
def test_a_file_that_cannot_be_written_is_refused(command, runs, tmp_path, name):
    code, printed, _ = command("compare", *runs, "--out", tmp_path / name)

    assert (code, printed) == (2, "")
