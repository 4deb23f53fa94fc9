"""`tndisc train`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Group, Parameter

from tndisc.runtime import start_jax

from ._arguments import Count, MaybeWhole, Seed, Whole, parse_params, parse_readout_error
from ._output import progress_bars, say, show, show_json, show_table, warn
from ._reading import Reading

if TYPE_CHECKING:
    from tndisc.study import Model


@Parameter(name="*", group=Group("Training on ground states, in place of DATA"), negative=())
@dataclass(frozen=True, kw_only=True)
class States:
    """Entangled states to train on.

    Parameters
    ----------
    hamiltonian
        A chain's name, or a TOML file of Pauli terms.
    state
        A class and its parameters, like AFM:h=0.1 or SPT:g=1,h=0.2. Repeat it for each state.
    sites
        The length of the chain, whose centre is the input; by default 32.
    infinite_chi
        Use the infinite chain instead, at this bond dimension.
    """

    hamiltonian: str | None = None
    state: list[str] | None = None
    sites: MaybeWhole = None
    infinite_chi: MaybeWhole = None

    def train(self, window: int, **options: Any) -> "Model":
        from tndisc import study

        labels, points = [], []
        for word in self.state or ():
            label, _, text = word.rpartition(":")
            if not label:
                raise ValueError(f"--state takes a class and its parameters, like AFM:h=0.1, not {word!r}")
            labels.append(label)
            points.append({name: values[0] for name, values in parse_params(text.split(",")).items()})
        if self.hamiltonian is None or len(set(labels)) < 2:
            raise ValueError("training on states needs --hamiltonian, and a --state for each of two or more classes")
        family = study.chain_family(self.hamiltonian)
        chains, progress = [family(**point) for point in points], options["progress"]
        windows = study.ground_windows(
            chains, window, sites=self.sites, infinite_chi=self.infinite_chi, progress=progress
        )
        states = {name: [w for w, label in zip(windows, labels, strict=True) if label == name] for name in labels}
        one_each = len(states) == len(labels) and len({name for point in points for name in point}) == 1
        params = {label: value for label, point in zip(labels, points, strict=True) for value in point.values()}
        return study.train_on_states(states, params=params if one_each else None, **options)


def train(
    *data: Path,
    out: Path,
    target: Annotated[Literal["shots", "states"] | None, Parameter(name="--for")] = None,
    readout_error: str | None = None,
    chi: Whole = 4,
    recipe: Literal["paper", "tuned"] = "tuned",
    window: Count = None,
    seed: Seed = 0,
    runs: Count = None,
    max_gates: Count = None,
    gates: Literal["ry-cnot", "u3-cnot", "native"] | None = None,
    start: Literal["nothing", "tensors"] = "nothing",
    noise: str | None = None,
    effort: float = 1.0,
    optimizer: Literal["lbfgs", "momentum"] = "lbfgs",
    single_run: float | None = None,
    floor: float | None = None,
    period: Count = None,
    test_fraction: float = 0.2,
    spin_flip: Literal["x", "y", "z"] | None = None,
    offsets: Count = None,
    report: Path | None = None,
    no_report: bool = False,
    json: bool = False,
    overwrite: bool = False,
    states: States | None = None,
    reading: Reading | None = None,
) -> None:
    """Train a discriminator on labelled shots, or on ground states.

    Parameters
    ----------
    data
        Shot files, SDK results, MPS files or manifests, with two or more labels.
    out
        The model file to write.
    target
        states fits the state behind each class's shots and trains for that; shots trains for the shots themselves. By
        default states if the bases are random or --readout-error is given.
    readout_error
        P01,P10: the chance that a 0 was read as 1, and a 1 as 0. For --for states.
    chi
        The bond dimension: 2, 4, 8 or 16.
    recipe
        paper compiles the tensors and tunes their angles; tuned searches for the circuit that wins the vote.
    window
        The sites that the model reads, from 2 to 64; by default all, and 6 of a ground state or of longer shots.
    seed
        Seeds the split and the training.
    runs
        How many runs vote on each input; by default 101 for shots and 1 for states.
    max_gates
        The most two-qubit gates in a run; by default 14, 30 and 100 on six sites at χ = 2, 4 and 8.
    gates
        The gate set; native has arbitrary-angle ZZ. By default, what suits the data.
    start
        With tensors, the compiled tensors join the search's random starts.
    noise
        Train under this machine's published noise, such as h1-2.
    effort
        Scales the restarts and the length of every search.
    optimizer
        For Algorithms 1 and 2; momentum is the paper's own descent.
    single_run
        The weight of single runs in the loss: more makes them surer, and costs some of the vote's F1. By default 0.08,
        0.25 and 0.1 at χ = 2, 4 and 8.
    floor
        The single-run accuracy that the commonest shots of a class should reach; by default 0.85, 1 and 0.97.
    period
        Give sites this far apart the same circuit: 1, or 2 for an order that alternates. By default each has its own.
    test_fraction
        The share of the shots kept for the scores.
    spin_flip
        Add each training shot's image under this Pauli on every site, for symmetry-broken data.
    offsets
        Cut windows at so many successive offsets; by default the period of the order that the shots show.
    report
        The page to write; by default the model's name with .html added.
    no_report
        Write no page.
    json
        Print one JSON object.
    overwrite
        Replace the model and the page if they exist.
    """
    if bool(data) == (states is not None):
        raise ValueError("give either shot files, or --hamiltonian with a --state for each class")
    if states is not None and (spin_flip or offsets or reading):
        raise ValueError("--spin-flip, --offsets and the flags for reading files apply to shot files, not to --state")
    page = None if no_report else report or out.with_name(f"{out.name}.html")
    if page is not None and page.resolve() == out.resolve():
        raise ValueError("--report and --out name the same file")
    from tndisc import study

    options: dict[str, Any] = {"chi": chi, "recipe": recipe, "runs": runs, "max_gates": max_gates, "gate_set": gates}
    options |= {"start": start, "noise": noise, "effort": effort, "optimizer": optimizer}
    options |= {"single_run": single_run, "floor": floor, "period": period}
    study.check_training(window=window, test_fraction=test_fraction, **options)
    misread = parse_readout_error(readout_error)
    study.check_free(out, page, overwrite=overwrite)
    reading = reading or Reading()
    start_jax()
    are_saved = study.holds_states(data, key=reading.key)
    if (states is not None or are_saved) and (target == "shots" or readout_error is not None):
        raise ValueError("--for shots and --readout-error apply to shot files, not to known states")
    with progress_bars() as progress:
        options |= {"seed": seed, "progress": progress}
        if are_saved:
            saved = study.read_states(data, cell=offsets, progress=progress, **reading.options())
            model = study.train_on_saved(saved, window=window, spin_flip=spin_flip, **options)
        elif states is None:
            shots = reading.read(data, keep_lost=target != "shots")
            options |= {"target": target, "readout_error": misread, "spin_flip": spin_flip, "offsets": offsets}
            model = study.train(shots, window=window, test_fraction=test_fraction, **options)
        else:
            model = states.train(window or 6, **options)
    study.save_model(model, out, overwrite=overwrite)
    say(f"Wrote {out}")
    if page is not None:
        from tndisc.report import render
        from tndisc.shots import write_atomically

        results = study.training_results(model) | {"sources": [path.name for path in data]}
        write_atomically(page, render(results, figures=False)["report.html"], overwrite=overwrite)
        say(f"Wrote {page}")
    _show(model.summary() | {"model": str(out)}, json)


def _show(summary: dict[str, Any], json: bool) -> None:
    warn(summary["data"].get("warnings", ()))
    if not summary.get("compiled", {}).get("converged", True):
        warn([f"The compiled tensors missed the tolerance: their residual is {summary['compiled']['residual']:.2g}."])
    if json:
        show_json(summary)
        return
    show(
        f"{summary['recipe']} recipe, χ = {summary['chi']}, {summary['window']} sites, "
        f"{summary['two_qubit_gates']} two-qubit gates a run. Classes: {', '.join(summary['classes'])}."
    )
    bayes, helstrom = summary["limits"]["bayes_f1"], summary["limits"]["helstrom"]
    rows = [
        ("F1, tensors with postselection", summary["f1_tensor"], bayes),
        ("F1, circuit", summary["f1_circuit"], bayes),
        ("F1, majority of 101 runs", summary["f1_vote"], bayes),
        ("single-run success", summary["single_shot"], helstrom),
    ]
    if noisy := summary.get("noisy_scores"):
        rows.append((f"the vote under {summary['settings']['noise']} noise", noisy["f1_vote"], bayes))
    if fitted := summary.get("tomography"):
        show("Trained for the states behind the shots. The scores are estimates for those states.")
        rows[3] = (rows[3][0], f"{summary['single_shot']:.3f} ± {fitted['single_shot_error']:.3f}", helstrom)
        rows[4:4] = [
            (f"  on {name}", f"{state['accuracy']:.3f} ± {state['accuracy_error']:.3f}", None)
            for name, state in zip(summary["classes"], fitted["states"], strict=True)
        ]
    show_table((f"on the {summary['scored_on']}", "score", "limit"), rows)
