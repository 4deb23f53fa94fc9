"""`tndisc scan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from tndisc.runtime import start_jax

from ._arguments import Count, Seed, Whole, parse_readout_error, parse_sweep
from ._devices import Running, show_cost
from ._output import describe_transition, progress_bars, say, show, show_json, show_table, warn
from ._phase_diagram import has_two_ranges, scan_two_ranges
from ._reading import Reading

if TYPE_CHECKING:
    from tndisc.study import Scan


def scan(
    model: Path,
    /,
    *data: Path,
    hamiltonian: str | None = None,
    param: list[str] | None = None,
    using: Literal["circuit", "tensors"] = "circuit",
    shots: Count = None,
    budget: Count = None,
    method: Literal["auto", "crossing", "midpoint", "steepest"] = "auto",
    follow: str | None = None,
    target: Annotated[Literal["shots", "states"] | None, Parameter(name="--for")] = None,
    readout_error: str | None = None,
    input_chi: Whole = 4,
    physical_qubits: Literal[1, 2] = 1,
    seed: Seed = 0,
    out: Path | None = None,
    json: bool = False,
    overwrite: bool = False,
    running: Running | None = None,
    reading: Reading | None = None,
) -> int:
    """Run a model along the params of files or a Hamiltonian's ground states, and say if there is a transition.

    Files are contracted exactly unless you name a --backend. A Hamiltonian runs on h1-2, a local simulation.

    Parameters
    ----------
    model
        The model file.
    data
        Shot files, SDK results or manifests, with a param for each shot; or a manifest of saved states.
    hamiltonian
        A chain's name, or a TOML file of Pauli terms. Its infinite ground states are the input.
    param
        The scanned values, like h=0.5:1.5:21. Repeat it to fix other parameters. Two ranges make a phase diagram,
        which is contracted exactly unless you name a --backend.
    using
        The circuit, or the tensors with postselection.
    shots
        The runs at each point; by default 100. Without it, the exact backend gives exact probabilities.
    budget
        In place of --shots, this many in all, spent near the transition of a Hamiltonian.
    method
        The estimator to report; auto takes the most trustworthy one that the data resolve.
    follow
        The class whose probability is p; by default the second of two, or the one that gains most.
    target
        The response to the shots of files, or to the states behind them; by default what the model was trained for.
    readout_error
        The chance that a 0 in the files was read as 1, and a 1 as 0, like 0.01,0.08.
    input_chi
        The bond dimension of the ground states.
    physical_qubits
        2 gives the ground state a physical qubit of its own.
    seed
        Seeds simulated runs. On a remote backend, another seed is another experiment.
    out
        A run folder for report.html, figures/, results.json and the records of remote jobs.
    json
        Print one JSON object.
    overwrite
        Replace the results in the folder.
    """
    if has_two_ranges(param):
        refused = {"shot files": data, "--budget": budget, "--method": method != "auto", "--follow": follow}
        refused |= {"--for": target, "--readout-error": readout_error}
        inputs: dict[str, Any] = {"input_chi": input_chi, "physical_qubits": physical_qubits, "shots": shots}
        inputs |= {"using": using, "seed": seed, "out": out, "json": json, "overwrite": overwrite}
        return scan_two_ranges(model, hamiltonian, param, refused=refused, running=running or Running(), **inputs)
    name, values, fixed = parse_sweep(param)
    if bool(data) == (hamiltonian is not None) or bool(data) == (name is not None):
        raise ValueError("give either shot files, or --hamiltonian with a --param like h=0.5:1.5:21")
    if budget is not None and (data or shots):
        raise ValueError("--budget takes the place of --shots, in a scan of a --hamiltonian")
    if not data and (target or readout_error):
        raise ValueError("--for and --readout-error apply to shot files, not to a --hamiltonian")
    misread = parse_readout_error(readout_error)
    start_jax()
    from tndisc import study

    running, trained, runs = running or Running(), study.load_model(model), shots or 100
    default = "exact" if data or using == "tensors" else "h1-2"
    backend = None if running.contracts(default, shots, budget) else running.open(default, seed, model, out)
    if out is not None and not running.dry_run:
        study.check_free(out / "results.json", out / "report.html", overwrite=overwrite)

    with progress_bars() as progress:
        options: dict[str, Any] = {"using": using, "backend": backend, "runs": runs, "method": method}
        options |= {"response_class": follow, "progress": progress}
        if hamiltonian is None or name is None:
            table = (reading or Reading()).shots_or_states(data, progress)
            if isinstance(table, study.SavedStates):
                if backend is not None or target or misread:
                    raise ValueError("saved states are contracted exactly: to run or misread them, sample --from them")
                found = study.scan_saved(trained, table, using=using, method=method, response_class=follow)
            elif backend is not None and running.dry_run:
                show_cost(backend, *study.shot_scan_circuits(trained, table, runs=runs, seed=seed), json=json)
                return 0
            else:
                found = study.scan_shots(trained, table, target=target, readout_error=misread, seed=seed, **options)
        else:
            sweep = study.Sweep(hamiltonian, name, values, fixed=fixed, input_chi=input_chi, progress=progress)
            if backend is not None and running.dry_run:
                circuits = study.state_scan_circuits(trained, sweep, physical_qubits=physical_qubits)
                note = None if budget is None else "This spreads the budget evenly; the scan picks about ten circuits."
                show_cost(backend, circuits, -(-budget // len(circuits)) if budget else runs, json=json, note=note)
                return 0
            found = study.scan_states(trained, sweep, budget=budget, physical_qubits=physical_qubits, **options)

    _show(found, json)
    if out is not None:
        from tndisc.report import render

        results = study.scan_results(trained, found) | {"sources": [path.name for path in data] or [str(hamiltonian)]}
        study.write_folder(out, results, render(results), overwrite=overwrite)
        say(f"Wrote {out / 'report.html'}")
    return 0 if found.complete else 1


def _show(found: "Scan", json: bool) -> None:
    result = found.to_dict()
    warn(found.warnings)
    if json:
        show_json(result)
        return
    show(f"Using {found.description}.")
    rows = ((f"{point.param:.6g}", point.p, point.low, point.high, point.shots or "exact") for point in found.points)
    show_table((found.param_name, f"P({found.response_class})", "low", "high", "shots"), rows)
    transition = result["transition"]
    for method, estimate in transition["estimates"].items():
        if method != "information" or estimate["value"] is not None:
            show(f"{method:>11}: {describe_transition(estimate)}")
    place = f"{describe_transition(transition)}, by the {transition['method']} method"
    verdicts = {"transition": place, "change": f"not shown. The response changes at {place}", "none": "none found"}
    show(f"Verdict: {transition['verdict']}. {transition['evidence']}")
    show(f"Transition: {verdicts[transition['verdict']]}.")
