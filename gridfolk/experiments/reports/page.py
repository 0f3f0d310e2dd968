"""Writes a run's report: one page that works offline."""

from __future__ import annotations

import html
from pathlib import Path

from gridfolk.experiments.records.folder import REPORT
from gridfolk.experiments.records.run import Run
from gridfolk.experiments.reports.headlines import summary_lines


def write_report(run: Run) -> Path:
    """Write `report.html` into the run's folder, and return its path."""
    path = run.path / REPORT
    text = html.escape("\n".join(summary_lines(run)))
    path.write_text(f"<!doctype html><meta charset=utf-8><pre>{text}</pre>", encoding="utf-8")
    return path
