"""`tndisc scan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from tndisc.runtime import start_jax

from ._arguments import (
    Count,
    InputChi,
    Json,
    Misread,
    ModelFile,
    Overwrite,
    Seed,
    Threshold,
    Using,
    parse_readout_error,
    parse_thresholds,
)
from ._devices import Running
from ._output import describe_transition, progress_bars, say, show, show_json, show_table, warn
from ._phase_diagram import show_diagram
from ._reading import Reading
from ._sources import check_source, open_source, ranges

if TYPE_CHECKING:
    from tndisc.study import Scan


def scan(
    model: ModelFile,
    /,
    *data: Path,
    hamiltonian: str | None = None,
    param: list[str] | None = None,
    using: Using = "circuit",
    shots: Count = None,
    budget: Count = None,
    method: Literal["auto", "crossing", "midpoint", "steepest"] = "auto",
    follow: str | None = None,
    target: Annotated[Literal["shots", "states"] | None, Parameter(name="--for")] = None,
    readout_error: Misread = None,
    input_chi: InputChi = 4,
    physical_qubits: Literal[1, 2] = 1,
    threshold: Threshold = None,
    seed: Seed = 0,
    out: Path | None = None,
    json: Json = False,
    overwrite: Overwrite = False,
    running: Running | None = None,
    reading: Reading | None = None,
) -> int:
    """Compute a model's response along a parameter, and say whether there is a transition.

    Files are contracted exactly unless you name a --backend. A Hamiltonian runs on h1-2, a local simulation.

    Parameters
    ----------
    data
        Shot files, SDK results or manifests, with one param or two for each shot; or a manifest of saved states. Files
        of several sizes give the transition of the infinite system.
    hamiltonian
        A chain's name, or a TOML file of Pauli terms. Its infinite ground states are the input.
    param
        The scanned values, like h=0.5:1.5:21. Repeat it to fix other parameters. Two ranges make a phase diagram,
        which is contracted exactly unless you name a --backend.
    shots
        The runs at each point; by default 100. Without it, the exact backend gives exact probabilities.
    budget
        For a Hamiltonian, in place of --shots: the total runs of an adaptive scan, which puts most near the crossing.
    method
        The estimator to report; auto takes the first of steepest, midpoint and crossing that the data resolve.
    follow
        The class whose probability is the response; by default the second of two, or else the one that rises most.
    target
        Whether the model reads the shots themselves, or states fitted to them; by default as in its training.
    physical_qubits
        With 1, the input circuit and the classifier share a physical qubit. With 2, each has its own.
    seed
        Seeds simulated runs. On a remote backend, a new seed buys new shots, and the same one reuses them.
    out
        A run folder for report.html, figures/, results.json and the records of remote jobs.
    """
    if len(ranges(param)) == 2:
        refused = {"shot files": data, "--budget": budget, "--method": method != "auto", "--follow": follow}
        if given := [
            name for name, value in (refused | {"--for": target, "--readout-error": readout_error}).items() if value
        ]:
            raise ValueError(f"two ranges make a phase diagram of a --hamiltonian, which takes no {given[0]}")
        if hamiltonian is None:
            raise ValueError("two ranges make a phase diagram, which needs a --hamiltonian")
    check_source(data, hamiltonian, param, "shot files")
    if budget is not None and (data or shots):
        raise ValueError("--budget takes the place of --shots, in a scan of a --hamiltonian")
    if not data and (target or readout_error):
        raise ValueError("--for and --readout-error apply to shot files, not to a --hamiltonian")
    misread = parse_readout_error(readout_error)
    start_jax()
    from tndisc import study

    thresholds = parse_thresholds(threshold)
    running, trained = running or Running(), study.load_model(model)
    default = "exact" if data or len(ranges(param)) == 2 or using == "tensors" else "h1-2"
    backend = None if running.contracts(default, shots, budget) else running.open(default, seed, model, out)
    if out is not None and not running.dry_run:
        study.check_free(out / "results.json", out / "report.html", overwrite=overwrite)
    with progress_bars() as progress:
        source = open_source(data, hamiltonian, param, input_chi, reading, progress)
        if isinstance(source, study.SavedStates) and (backend is not None or target or misread):
            raise ValueError("saved states are contracted exactly: to run or misread them, sample --from them")
        options: dict[str, Any] = {"runs": shots or 100, "seed": seed, "progress": progress}
        options |= {} if data else {"physical_qubits": physical_qubits}
        options |= {"method": method, "response_class": follow, "target": target, "readout_error": misread}
        found: Any = study.scan(
            trained, source, using=using, backend=backend, budget=budget, thresholds=thresholds, **options
        )
    warn(found.warnings)
    is_diagram = isinstance(found, study.PhaseDiagram)
    if json:
        show_json(found.to_dict())
    elif is_diagram:
        show_diagram(found.to_dict())
    else:
        _show(found)
    if out is not None and is_diagram and not (found.complete or overwrite):  # it would stand in the way of resuming
        say("No report was written. Run the same command again to finish, or add --overwrite to see what there is.")
    elif out is not None:
        from tndisc.report import render

        results = (study.phase_diagram_results if is_diagram else study.scan_results)(trained, found)
        results |= {"sources": [path.name for path in data] or [str(hamiltonian)]}
        study.write_folder(out, results, render(results), overwrite=overwrite)
        say(f"Wrote {out / 'report.html'}")
    return 0 if found.complete else 1


def _show(found: "Scan") -> None:
    show(f"Using {found.description}.")
    rows = ((f"{point.param:.6g}", point.p, point.low, point.high, point.shots or "exact") for point in found.points)
    show_table((found.param_name, f"P({found.response_class})", "low", "high", "shots"), rows)
    transition = found.transition.to_dict()
    for method, estimate in transition["estimates"].items():
        if method != "information" or estimate["value"] is not None:
            show(f"{method:>11}: {describe_transition(estimate)}")
    if sizes := found.to_dict().get("sizes"):
        show_table(("size", "by itself"), ((each["size"], describe_transition(each["transition"])) for each in sizes))
    place = f"{describe_transition(transition)}, by the {transition['method']} method"
    verdicts = {"transition": place, "change": f"not shown. The response changes at {place}", "none": "none found"}
    show(f"Verdict: {transition['verdict']}. {transition['evidence']}")
    show(f"Transition: {verdicts[transition['verdict']]}.")
