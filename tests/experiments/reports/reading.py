"""Reads a written page back, without a browser."""

import html
import json
import re


class Page:
    def __init__(self, path):
        source = path.read_text(encoding="utf-8")
        self._main = source[source.index("<body>") : source.index("</main>")]

    @property
    def text(self):
        return _text(re.sub(r"<script.*?</script>", "", self._main, flags=re.S))

    def series(self, label):
        """Return the traces that have a label."""
        figures = re.findall(r'<script type="application/json">(.*?)</script>', self._main)
        traces = (trace for figure in figures for trace in json.loads(figure)["data"])
        return [trace for trace in traces if trace["meta"]["label"] == label]

    def rows(self, anchor):
        """Return the rows of a section's tables, by their first cell."""
        section = re.search(f'<section id="{anchor}">.*?</section>', self._main, re.S)[0]
        rows = (
            [_text(cell) for cell in re.findall(r"<t[dh][ >].*?</t[dh]>", row, re.S)]
            for row in re.findall(r"<tr>.*?</tr>", section, re.S)
        )
        return {first: rest for first, *rest in rows}


def _text(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())
