"""From results to the files of a report."""

from collections.abc import Mapping
from html import escape
from typing import Any


def render(results: Mapping[str, Any], *, figures: bool = True) -> dict[str, bytes | str]:
    """The files of the report by relative path."""
    keys = ("recipe", "chi", "two_qubit_gates", "f1_tensor", "f1_circuit", "f1_vote", "single_shot")
    rows = [keys, *([model.get(key) for key in keys] for model in results.get("models", results.get("rows", [])))]
    body = "".join("<tr>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>" for row in rows)
    return {"report.html": f'<!doctype html><meta charset="utf-8"><title>tndisc</title><table>{body}</table>'}
