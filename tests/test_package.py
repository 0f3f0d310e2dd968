import re
import subprocess
import sys
from pathlib import Path

import pytest

import gridfolk
from docs import scenario_reference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_every_public_name_can_be_imported():
    assert [getattr(gridfolk, name).__name__ for name in gridfolk.__all__] == gridfolk.__all__


def test_the_scenario_reference_is_up_to_date():
    assert scenario_reference.PAGE.read_text(encoding="utf-8") == scenario_reference.page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))

    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
@pytest.mark.parametrize(
    "platform",
    [
        "x86_64-manylinux_2_28",
        "aarch64-manylinux_2_28",
        "aarch64-apple-darwin",
        "x86_64-pc-windows-msvc",
    ],
)
def test_the_dependencies_resolve_from_wheels_alone(platform, python):
    target = ["--python-platform", platform, "--python-version", python, "--python", sys.executable]
    resolve = [
        sys.executable,
        "-m",
        "uv",
        "pip",
        "compile",
        "pyproject.toml",
        "--only-binary",
        ":all:",
    ]

    ran = subprocess.run([*resolve, *target], cwd=ROOT, capture_output=True, text=True)

    if ran.returncode and "No solution" not in ran.stderr:
        pytest.skip("the package index is out of reach")
    assert "mesa==" in ran.stdout, ran.stderr


@pytest.mark.parametrize("page", ["README.md", "docs/extending.md"])
def test_the_python_in_the_docs_runs(page, command):
    command("init", "street")
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
    names = {}

    for snippet in snippets:
        exec(snippet, names)

    assert names["result"].summary["load_kwh"] > 0
