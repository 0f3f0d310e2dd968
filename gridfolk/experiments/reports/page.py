"""Writes a run's report: one page that works offline."""

from __future__ import annotations

from pathlib import Path

from gridfolk.experiments.records.folder import REPORT
from gridfolk.experiments.records.run import Run
from gridfolk.experiments.reports.answers import answers
from gridfolk.experiments.reports.cautions import cautions
from gridfolk.experiments.reports.facts import facts_of
from gridfolk.experiments.reports.headlines import scope_line
from gridfolk.experiments.reports.rendering import render
from gridfolk.experiments.reports.sections import SECTIONS


def write_report(run: Run) -> Path:
    """Write `report.html` into the run's folder, and return its path."""
    with facts_of(run) as facts:
        page = render(
            facts.name,
            [section for build in SECTIONS if (section := build(facts))],
            scope=scope_line(facts),
            about=facts.scenario.get("about"),
            cautions=cautions(facts),
            answers=answers(facts),
        )
    path = run.path / REPORT
    draft = path.with_suffix(".draft")
    draft.write_bytes(page)
    return draft.replace(path)
