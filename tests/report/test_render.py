"""What holds for the report on every kind of results."""

import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import pytest

from support.reports import KINDS, Page, stored
from tndisc.report import render

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("kind", KINDS)
def test_the_page_is_self_contained_and_embeds_its_figure_files(kind):
    page = Page(stored(kind))
    figures = {name: data for name, data in page.files.items() if name != "report.html"}
    assert figures
    assert page.images == list(figures.values())
    anchors = {f"#{attributes['id']}" for _, attributes in page.elements if "id" in attributes}
    for name, attributes in page.elements:
        assert name not in ("script", "link")
        assert name != "img" or attributes["alt"]
        assert name != "a" or attributes["href"] in anchors
    for name, data in figures.items():
        assert re.fullmatch(r"figures/[a-z0-9-]+\.svg", name)
        ids = {element.get("id") for element in ElementTree.fromstring(data).iter()}
        assert set(re.findall(r'(?:href="|url\()#?([^")]+)', data.decode())) <= ids
    assert not re.search(r"\b(None|nan)\b", page.text)


@pytest.mark.parametrize("kind", KINDS)
def test_rendering_is_pure(kind):
    results, settings = stored(kind), dict(matplotlib.rcParams.copy().items())
    assert render(results, figures=False) == {"report.html": render(results)["report.html"]}
    assert results == stored(kind)
    assert dict(matplotlib.rcParams.copy().items()) == settings


@pytest.mark.parametrize(
    "label", ["<script>\"'&amp;</td>", r"$\frac{$ --> 100%", "強磁性 🧲", "_a\0\udcff\n", "w" * 300]
)
@pytest.mark.parametrize("kind", ["train", "scan", "study"])
def test_labels_stay_text(kind, label):
    text = json.dumps(stored(kind))
    for name in ("PM", "h", "tfim", "shots.csv", "shots needed"):
        text = text.replace(f'"{name}"', json.dumps(label))
    results = json.loads(text)
    if kind == "study":
        results["axes"] = ["hamiltonian"]
        results["rows"][4] |= {"status": "failed", "error": label}
    else:
        results["models"][0]["data"]["warnings"] = [label]
    page = Page(results)
    assert page.text.count(re.sub("[\0\udcff]", "?", label)) >= 3
    assert "script" not in dict(page.elements)
    assert page.files["report.html"].encode()
    assert all(len(ElementTree.fromstring(image)) for image in page.images)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2.*upgrade tndisc"),
        ({"version": "1"}, "no valid version"),
        ({"format": "other"}, "not tndisc results"),
        ({"kind": "poem"}, "kind 'poem'"),
        ({"kind": "scan"}, "lack the key 'points'"),
        ({"models": []}, "malformed"),
        ({"models": [3]}, r"malformed \(models\[0\]: expected `object`"),
        ({"kind": "study", "axes": "chi", "rows": []}, r"malformed \(axes: expected `array`"),
    ],
)
def test_unreadable_results_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        render(stored("train") | change)


def test_the_package_imports_nothing_heavy():
    code = "import sys, tndisc.report; print([m for m in ('jax', 'cirq', 'matplotlib.pyplot') if m in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
