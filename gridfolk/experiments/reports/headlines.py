"""A run's answers in plain words."""

from __future__ import annotations

from gridfolk.experiments.records.run import Run


def summary_lines(run: Run) -> list[str]:
    """Return the short summary that `gridfolk run` prints."""
    summary = run.summary
    lines = [f"Net cost: {summary['net_cost']:,.2f} {summary['currency'] or ''}".rstrip()]
    if "chain" in summary:
        lines.append(f"Chain: {summary['chain']['backend']}")
    return lines
