"""Stored results of each kind, and a reader of the pages made from them."""

import base64
import json
from html.parser import HTMLParser
from pathlib import Path

from tndisc.report import render

FIXTURES = Path(__file__).parents[1] / "report" / "fixtures"
KINDS = ("reproduce", "train", "train_states", "scan", "study", "phase_diagram")


def stored(name):
    return json.loads((FIXTURES / f"{name}_v1.json").read_text(encoding="utf-8"))


class Page(HTMLParser):
    """The `text`, `elements`, table `rows` and embedded `images` of a report, and its `files`."""

    def __init__(self, results):
        super().__init__()
        self.files = render(results)
        self.text, self.elements, self.rows, self._open = "", [], [], []
        self.feed(self.files["report.html"])
        assert not self._open
        sources = [attributes["src"] for name, attributes in self.elements if name == "img"]
        self.images = [base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")) for source in sources]

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        if tag == "br":
            self.handle_data(" ")
        elif tag not in ("meta", "img"):
            self._open.append(tag)
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        assert self._open.pop() == tag
        self.text += " " * (tag in ("td", "th", "dt", "dd", "b", "span", "li", "p"))

    def handle_data(self, data):
        data = data.replace("\N{NO-BREAK SPACE}", " ")
        if "style" not in self._open:
            self.text += data
        if "td" in self._open or "th" in self._open:
            self.rows[-1][-1] += data

    def has_row(self, *cells):
        """Whether some row has these cells side by side."""
        return any(tuple(row[i : i + len(cells)]) == cells for row in self.rows for i in range(len(row)))
