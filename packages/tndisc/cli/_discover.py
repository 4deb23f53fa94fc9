"""`tndisc discover`."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from tndisc.runtime import start_jax

from ._arguments import InputChi, Json, Misread, Overwrite, Seed, Threshold, parse_readout_error, parse_thresholds
from ._output import describe_transition, progress_bars, say, show, show_json, show_table, warn
from ._phase_diagram import show_discovered_diagram
from ._reading import Reading
from ._sources import check_source, open_source, ranges

if TYPE_CHECKING:
    from tndisc.study import DiscoveredDiagram, Discovery

_WRITTEN = ("results.json", "report.html", "labelled.toml", "shots.csv")


def discover(
    *data: Path,
    hamiltonian: str | None = None,
    param: list[str] | None = None,
    input_chi: InputChi = 4,
    readout_error: Misread = None,
    spin_flip: Literal["x", "y", "z"] | None = None,
    threshold: Threshold = None,
    seed: Seed = 0,
    out: Path | None = None,
    json: Json = False,
    overwrite: Overwrite = False,
    reading: Reading | None = None,
) -> None:
    """Find the phases along one parameter or two with no labels, and label the shots for train.

    Parameters
    ----------
    data
        Shot files, SDK results or manifests, with a param for each shot; or a manifest of saved states. Files of
        several sizes give the transitions of the infinite system, and the exponent ν.
    hamiltonian
        In place of DATA, a chain's name or a TOML file of Pauli terms. Its infinite ground states are searched.
    param
        The Hamiltonian's scanned values, like h=0.5:1.5:21. Repeat it to fix other parameters, or for a second range.
    spin_flip
        For symmetry-broken data, ignore the sign that this Pauli on every site would flip. It is usually detected.
    seed
        Seeds the error bars, and the shots that are simulated for states.
    out
        A folder for report.html, results.json, and labelled.toml with the shots that it lists.
    """
    ranges(param)  # which refuses a third range
    check_source(data, hamiltonian, param, "data files")
    misread = parse_readout_error(readout_error)
    if out is not None and (out / "shots.csv").resolve() in {path.resolve() for path in data}:
        raise ValueError(f"--out would write over the input {out / 'shots.csv'}: choose another folder")
    start_jax()
    from tndisc import study

    thresholds = parse_thresholds(threshold)
    if out is not None:
        study.check_free(*(out / file for file in _WRITTEN), overwrite=overwrite)
    with progress_bars() as progress:
        source = open_source(data, hamiltonian, param, input_chi, reading, progress)
        found = study.discover(
            source, readout_error=misread, spin_flip=spin_flip, thresholds=thresholds, seed=seed, progress=progress
        )

    _show(found, json)
    if out is not None:
        from tndisc.report import render

        results = study.discovery_results(found) | {"sources": [path.name for path in data] or [str(hamiltonian)]}
        study.write_folder(out, results, render(results) | study.labelled_files(found), overwrite=overwrite)
        say(f"Wrote {out / 'report.html'}")
        if len(found.phases) > 1:
            say(f"Next: tndisc train {out / 'labelled.toml'}{_training_flags(found, readout_error)} --out model.npz")


def _training_flags(found: "Discovery | DiscoveredDiagram", readout_error: str | None) -> str:
    """The flags that suit the shots: a short window of a chain, two levels, and what was declared or detected."""
    shots = found.shots
    flags = ["--window 6"] * (shots.sites > 8 and shots.lattice.rows == 1)
    flags += [f"--level-map 0{',1' * (shots.levels - 1)}"] * (shots.levels > 2)
    if unsigned := found.to_dict()["unsigned"]:
        flags.append(f"--spin-flip {next(axis for axis in 'xzy' if axis not in unsigned[:2])}")
    flags += [f"--readout-error {readout_error}"] * (readout_error is not None)
    return "".join(f" {flag}" for flag in flags)


def _show(found: "Discovery | DiscoveredDiagram", json: bool) -> None:
    result = found.to_dict()
    warn(found.warnings)
    if json:
        show_json(result)
        return
    if "points" in result:
        show_discovered_diagram(result)
        return
    show(f"Searched {found.source}.")
    for boundary in result["transitions"]:
        show(f"{boundary['verdict'].capitalize()}: {describe_transition(boundary)}. {boundary['evidence']}")
        if sizes := boundary.get("by_size"):
            show_table(("size", "by itself"), ((each["size"], describe_transition(each)) for each in sizes))
    if not result["transitions"]:
        show("Transition: none found.")
    rows = ((each["label"], f"{each['low']:.6g}", f"{each['high']:.6g}") for each in result["phases"])
    show_table(("phase", "from", "to"), rows)
