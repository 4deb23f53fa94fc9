"""`tndisc train`."""

from dataclasses import Field, asdict, dataclass, fields, make_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Group, Parameter

from tndisc.runtime import start_jax
from tndisc.study._train.options import USUAL_WINDOW, TrainingOptions, chain_window, recipe_settings

from ._arguments import Count, Json, MaybeWhole, Overwrite, Seed, Whole, parse_params, parse_readout_error
from ._output import progress_bars, say, show, show_json, show_table, warn, write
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


def _flag(option: Field[Any]) -> Any:
    """The type that the command line gives an option."""
    if name := {"gate_set": "--gates", "target": "--for"}.get(option.name):
        return Annotated[option.type, Parameter(name=name)]
    typed: dict[Any, Any] = {
        int: Whole,
        int | None: Count,
        int | str | None: str | None,
        tuple[float, float] | None: str | None,
    }
    return typed.get(option.type, option.type)


Training: Any = make_dataclass(
    "Training",
    [(each.name, _flag(each), each.default) for each in fields(TrainingOptions)],
    namespace={"__module__": __name__, "__doc__": str(TrainingOptions.__doc__).replace("`", "")},
    kw_only=True,
)
Parameter(name="*", group=Group("Training"), negative=())(Training)


def train(
    *data: Path,
    out: Path,
    training: Training | None = None,
    seed: Seed = 0,
    report: Path | None = None,
    no_report: bool = False,
    json: Json = False,
    overwrite: Overwrite = False,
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
    seed
        Seeds the split and the training.
    report
        The page to write; by default the model's name with .html added.
    no_report
        Write no page.
    """
    if bool(data) == (states is not None):
        raise ValueError("give either shot files, or --hamiltonian with a --state for each class")
    options = asdict(training or Training())
    options["readout_error"] = parse_readout_error(options["readout_error"])
    given = TrainingOptions(**options)
    if states is not None and (given.spin_flip or given.offsets or reading):
        raise ValueError("--spin-flip, --offsets and the flags for reading files apply to shot files, not to --state")
    page = None if no_report else report or out.with_name(f"{out.name}.html")
    if page is not None and page.resolve() == out.resolve():
        raise ValueError("--report and --out name the same file")
    from tndisc import study

    study.check_free(out, page, overwrite=overwrite)
    reading = reading or Reading()
    start_jax()
    are_saved = study.holds_states(data, key=reading.key)
    if states is not None or are_saved:
        if given.target == "shots" or given.readout_error is not None or given.symmetries:
            raise ValueError("--for shots, --symmetries and --readout-error apply to shot files, not to known states")
        options = recipe_settings(given)
    with progress_bars() as progress:
        options |= {"seed": seed, "progress": progress}
        if are_saved:
            saved = study.read_states(data, cell=given.offsets, progress=progress, **reading.options())
            model = study.train_on_saved(saved, window=given.window, spin_flip=given.spin_flip, **options)
        elif states is None:
            model = study.train(reading.read(data, keep_lost=given.target != "shots"), **options)
        else:
            model = states.train(chain_window(given.window or USUAL_WINDOW), **options)
    study.save_model(model, out, overwrite=overwrite)
    say(f"Wrote {out}")
    if page is not None:
        from tndisc.report import render

        results = study.training_results(model) | {"sources": [path.name for path in data]}
        write(page, render(results, figures=False)["report.html"], overwrite)
    _show(model.summary() | {"model": str(out)}, json)


def _show(summary: dict[str, Any], json: bool) -> None:
    warn(summary["data"].get("warnings", ()))
    if not summary.get("compiled", {}).get("converged", True):
        warn([f"The compiled tensors missed the tolerance: their residual is {summary['compiled']['residual']:.2g}."])
    if json:
        show_json(summary)
        return
    sites = "x".join(map(str, summary["patch"]["shape"])) if "patch" in summary else summary["window"]
    show(
        f"{summary['recipe']} recipe, χ = {summary['chi']}, {sites} sites, "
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
    comparison = summary.get("comparison")
    if comparison and (fitted or summary["data"]["states"] == len(summary["classes"])):
        rows = [row for row in rows[3:] if "vote" not in row[0]]  # on one state a class, any F1 is 1
    show_table((f"on the {summary['scored_on']}", "score", "limit"), rows)
    if comparison:
        _show_comparison(comparison, "fitted" if fitted else "training")


def _show_comparison(found: dict[str, Any], kind: str) -> None:
    rows = [
        ("this circuit", found["circuit"], found["noisy_circuit"]),
        (f"best plain basis, {found['basis']}", found["plain"], found["noisy_plain"]),
        ("dense, with no gate budget", found["dense"], None),
    ]
    show_table((f"one copy of the {kind} states", "no noise", f"{found['machine']} noise"), rows)
    show(found["verdict"])
