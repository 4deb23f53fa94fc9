"""The Python examples of every page run as they stand, in the order of the page.

Those of examples.md are scripts, which test_examples.py runs.
"""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# These need a provider's SDK or a cluster's scheduler. The providers' own are run in tests/backends where installed.
ELSEWHERE = re.compile(r"^from (qiskit|braket|dask_jobqueue)", re.MULTILINE)


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return [block for block in found if not ELSEWHERE.search(block)]


@pytest.mark.parametrize(
    "page",
    [page for page in sorted((ROOT / "docs").glob("*.md")) if blocks(page, "python") and page.stem != "examples"],
    ids=lambda page: page.stem,
)
def test_a_page_s_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if page.stem == "guide":
        runpy.run_path(str(ROOT / "tools/examples/make_shot_files.py"))
        Path("shots.toml").write_text(blocks(page, "toml")[0])
    exec(code := "\n".join(blocks(page, "python")), {})
    printed = capsys.readouterr().out
    assert bool(printed) == ("print(" in code)
    assert not re.search(r"\bnan\b", printed)
