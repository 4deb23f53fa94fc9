"""From results to the files of a report."""

from collections.abc import Mapping
from typing import Any

from ._html import Picture, document
from ._model_page import model_page
from ._paper_page import paper_page
from ._scan_page import scan_page
from ._study_page import study_page

_FORMAT, _VERSION = "tndisc-results", 1
_PAGES = {
    "reproduce": ("Reproducing the paper", paper_page),
    "train": ("A trained discriminator", model_page),
    "scan": ("A scan for a transition", scan_page),
    "study": ("A batch study", study_page),
}


def _check_header(results: Mapping[str, Any]) -> None:
    if not isinstance(results, Mapping) or results.get("format") != _FORMAT:
        raise ValueError("these are not tndisc results: expected the contents of a run folder's results.json")
    version, kind = results.get("version"), results.get("kind")
    if type(version) is not int or version < 1:
        raise ValueError(f"the results have no valid version: expected a whole number from 1, not {version!r}")
    if version > _VERSION:
        raise ValueError(
            f"the results are of version {version}, and this tndisc reads up to {_VERSION}: upgrade tndisc"
        )
    if not isinstance(kind, str) or kind not in _PAGES:
        raise ValueError(f"there is no report for results of kind {kind!r}: the kinds are {', '.join(_PAGES)}")


def render(results: Mapping[str, Any], *, figures: bool = True) -> dict[str, bytes | str]:
    """The files of a report, by relative path. Nothing is written, and the same results give the same bytes.

    `report.html` is one page that needs no other file, no network and no script.

    Args:
        results: The contents of a results.json, of kind `reproduce`, `train`, `scan` or `study`.
        figures: Also return each of the page's figures, as `figures/NAME.svg`.
    """
    _check_header(results)
    title, page = _PAGES[results["kind"]]
    try:
        blocks = list(page(results))
    except (LookupError, TypeError) as error:
        cause = f"lack the key {error}" if isinstance(error, KeyError) else f"are malformed ({error})"
        raise ValueError(f"the {results['kind']} results {cause}: make them again with tndisc") from error
    title += f": {results['name']}" if results.get("name") else ""
    files: dict[str, bytes | str] = {
        "report.html": document(title, blocks, f"Made by {results.get('made_by', 'tndisc')}.")
    }
    if figures:
        files |= {f"figures/{block.name}.svg": block.svg for block in blocks if isinstance(block, Picture)}
    return files
