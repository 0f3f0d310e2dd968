import json
import tomllib

import pytest
import typer
from typer.testing import CliRunner

from gridfolk.cli.inspect import inspect
from gridfolk.environment.series.loading import Window, load_series
from gridfolk.environment.series.source import FileSource
from gridfolk.errors import InputError

app = typer.Typer()
app.command()(inspect)

REGISTERS = "Date;Time;Import (kWh);Export (kWh)\n03/04/2024;00:00;1,5;0\n03/04/2024;00:30;;2\n"
USER_FILES = 18


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def registers(tmp_path):
    path = tmp_path / "my meter's [1].csv"
    path.write_text(REGISTERS)
    return path


def agrees(found, expected):
    amount = "total_kwh" if "total_kwh" in expected else "mean"
    close = pytest.approx(expected[amount], rel=1e-4, abs=expected.get("within"))
    return (
        all(expected[key] in (None, found[key]) for key in ("start", "step_s", "intervals"))
        and (
            expected["missing"] is None
            or found["missing"] == expected["missing"]
            or found["missing"] == expected.get("missing_may_be")
        )
        and found.get(amount) == close
    )


@pytest.mark.parametrize("index", range(USER_FILES))
def test_each_real_export_gives_its_expected_result(data_dir, index):
    entries = json.loads((data_dir / "user-files/expected.json").read_text(encoding="utf-8"))
    entry = entries[index]

    result = run(data_dir / "user-files" / entry["file"], *entry["args"], "--json")

    assert len(entries) == USER_FILES
    found = json.loads(result.stdout)["series"]
    for expected in entry["series"]:
        assert any(agrees(series, expected) for series in found), (entry["file"], found)


def test_json_has_the_fixed_keys_and_warnings_go_to_standard_error(registers):
    result = run(registers, "--date-order", "dmy", "--json")

    printed = json.loads(result.stdout)
    assert printed["series"][0] == {
        "name": "Import (kWh)",
        "unit": "kWh",
        "start": "2024-04-03T00:00:00Z",
        "step_s": 1800,
        "intervals": 2,
        "missing": 1,
        "total_kwh": 1.5,
    }
    assert "--timezone" in printed["warnings"][0]
    assert printed["warnings"][0] in result.stderr


def test_the_scenario_lines_read_the_file_as_it_was_shown(registers):
    result = run(registers, "--date-order", "dmy", "--timezone", "UTC")

    lines = tomllib.loads(result.stdout.split("For a scenario in this folder:")[1])
    window = Window(1_712_102_400, 1_712_106_000, "UTC")
    loaded = load_series(
        FileSource(**lines["export"]), "export", window, folder=registers.parent, key="export"
    )
    assert list(lines) == ["import", "export"]
    assert loaded.series.values.tolist() == [[0], [4]]


def test_an_ambiguity_names_the_flag_and_the_key(registers):
    with pytest.raises(InputError, match=r"--date-order.*date_order"):
        run(registers)


def test_every_key_that_says_how_to_read_is_a_flag():
    keys = set(FileSource.model_fields) - {"file", "align", "fill", "max_gap"}

    assert all(f"--{key.replace('_', '-')}" in str(FLAGS) for key in keys)
    assert all(field.description for field in FileSource.model_fields.values())


FLAGS = [parameter.opts for parameter in typer.main.get_command(app).params]


@pytest.mark.parametrize(
    ("flag", "value"),
    [("--timezone", "London"), ("--labels", "mid"), ("--step", "soon"), ("--quantity", "lode")],
)
def test_a_wrong_option_is_named(registers, flag, value):
    with pytest.raises(InputError, match=f"^{flag}: '{value}'"):
        run(registers, flag, value)


def test_names_are_printed_as_plain_text(tmp_path):
    path = tmp_path / "load.csv"
    path.write_text("time,[bold]a,\x1b[2Jb\n2024-01-15T00:00Z,1,1\n2024-01-15T00:30Z,1,1\n")

    printed = run(path, "--unit", "kW").stdout

    assert "[bold]a" in printed
    assert "\\x1b[2Jb" in printed
