"""From shots or states to a scored model."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

import tndisc
from tndisc import discriminator
from tndisc import shots as shot_tables
from tndisc._common.progress import Progress, silent
from tndisc._common.schema import plain
from tndisc.compile import GateSet
from tndisc.manifold import require_x64
from tndisc.shots import Shots
from tndisc.tn_core import Window, product_states

from ._explanation import explanations
from ._for_states import FittedClasses, Target, check_target, chosen_target
from ._held_out import chance_warnings, with_shots
from ._model import Model
from ._recipes import Trained, TrainingSet, run_recipe
from ._record import CompiledScores, FrontierPoint, Responses, ShotData, StateData, TrainingRecord
from ._scores import Benchmark
from ._trailing import trailing_warnings
from ._training_options import MAX_WINDOW, Recipe, TrainingOptions, check_training, check_window
from ._windows import class_numbers, cut

_PAPER_WINDOW = 6
_VALIDATION = 0.2
_RUNGS, _RUNG_SITES, _QUICK_SITES = (16, 32), 8192, 20_000  # window lengths, and sizes in rows × sites


class Split(NamedTuple):
    train: Shots
    test: Shots


def train_test_split(shots: Shots, *, test_fraction: float = 0.2, seed: int = 0) -> Split:
    """The split of the labelled shots that `train` makes, for comparing another classifier on it."""
    if len(classes := shots.classes) < 2:
        found = f"a single class, {classes[0]!r}" if classes else "no labels"
        raise ValueError(f"the shots have {found}: training needs at least two classes (a label column, or a manifest)")
    check_training(test_fraction=test_fraction)
    return Split(*shot_tables.split(shots.take(class_numbers(shots, classes) >= 0), test_fraction, seed))


def _whole_shots(shots: Shots) -> Shots:
    """Training for shots has no use for one with a lost site."""
    whole = shot_tables.without_lost(shots)
    if emptied := sorted(set(shots.classes) - set(whole.classes)):
        raise ValueError(f"every shot of {emptied[0]} has a lost site: only training --for states can use them")
    return whole


def _examples(fitted: Shots, *held_out: Shots) -> discriminator.Examples:
    both = shot_tables.concatenate([fitted, *held_out])
    return discriminator.from_shots(
        product_states(both.bases, both.bits),
        class_numbers(both, both.classes),
        weights=both.counts,
        held_out=np.arange(len(both.bits)) >= len(fitted.bits),
    )


def _ladder(windows: Shots, seed: int) -> tuple[discriminator.Examples, ...]:
    """Small samples of ever longer windows, on which the tensors train before they meet all the data."""
    if len(windows.bits) * windows.sites <= _QUICK_SITES:
        return ()
    rungs = (cut(windows, length) for length in [n for n in _RUNGS if n < windows.sites] or [windows.sites])
    return tuple(
        _examples(shot_tables.split(r, min(_RUNG_SITES / r.sites / r.total, 0.5), [seed, 2])[1]) for r in rungs
    )


def _cell(shots: Shots, window: int, seed: int, spin_flip: str | None, offsets: int) -> TrainingSet:
    """The validation shots are split off while still whole, so that no shot's windows fall on both sides.

    Each split has a random stream of its own: with one stream, the rows drawn for the test would be drawn again here.
    """
    fitted, held_out = (
        cut(part if spin_flip is None else shot_tables.spin_flip(part, spin_flip), window, offsets)
        for part in shot_tables.split(shots, _VALIDATION, [seed, 1])
    )
    return TrainingSet(_examples(fitted, held_out), seed, _ladder(fitted, seed))


def _class_params(shots: Shots) -> list[float] | None:
    """The one param at which each class was measured, if there is just one."""
    if shots.params is None:
        return None
    values = [np.unique(shots.params[shots.labels == name]) for name in shots.classes]
    return [float(v[0]) for v in values] if all(len(v) == 1 and np.isfinite(v[0]) for v in values) else None


def _model(
    trained: Trained,
    classes: tuple[str, ...],
    settings: TrainingOptions,
    seen: Benchmark,
    test: Benchmark,
    **origin: Any,
) -> Model:
    """The model with its record. `origin` has the record's `seed`, `data` and `scored_on`."""
    gates, tensors, compiled = trained.gates, trained.tensors, trained.compiled
    noise = settings.errors()
    record = TrainingRecord(
        made_by=f"tndisc {tndisc.__version__}",
        recipe=settings.recipe,
        settings=settings.to_dict(),
        **origin,
        **plain(test.scores(gates, tensors)),
        limits=test.limits(),
        train_scores=seen.scores(gates, tensors),
        noisy_scores=None if noise is None else test.table_scores(test.run(gates, noise=noise)),
        loss=trained.loss,
        residual=trained.residual,
        histogram=seen.histogram(gates),
        responses=Responses([seen.responses(each) for each in (gates, *trained.rivals)], [seen.responses(tensors)]),
        frontier=[
            FrontierPoint(two_qubit_gates=each.two_qubit_gates, **plain(test.table_scores(test.run(each))))
            for each in trained.frontier
        ],
        compiled=None if compiled is None else _compiled_scores(compiled, seen, test),
        learned=explanations(gates, classes, seen),
    )
    return Model(classes, gates, tensors, trained.rivals, record.to_dict())


def _compiled_scores(compiled: discriminator.CompiledTensors, seen: Benchmark, test: Benchmark) -> CompiledScores:
    return CompiledScores(
        residual=float(compiled.residual),
        converged=bool(compiled.converged),
        f1_postselected=test.f1(compiled.gates, postselect=True),
        f1_untuned=test.f1(compiled.gates),
        train_f1_postselected=seen.f1(compiled.gates, postselect=True),
        train_f1_untuned=seen.f1(compiled.gates),
    )


def train_batch(
    datasets: Sequence[Shots],
    seeds: Sequence[int],
    *,
    window: int | None = None,
    test_fraction: float = 0.2,
    spin_flip: str | None = None,
    offsets: int | None = None,
    target: Target | None = None,
    readout_error: tuple[float, float] | None = None,
    progress: Progress = silent,
    **options: Any,
) -> list[Model]:
    """`train` on each data set with its seed. Those of one shape run as one `vmap`, across JAX's devices."""
    require_x64()
    settings = TrainingOptions(**options)
    if not datasets or len(datasets) != len(seeds):
        raise ValueError(f"expected one seed for each data set; got {len(datasets)} data sets and {len(seeds)} seeds")
    if window is None and len({shots.sites for shots in datasets}) > 1:
        raise ValueError("the data sets differ in length: give a window")
    if window is None:
        window = datasets[0].sites if datasets[0].sites <= MAX_WINDOW else _PAPER_WINDOW
    check_window(window)
    check_target(target, readout_error)
    targets = [chosen_target(shots, target, readout_error) for shots in datasets]
    datasets = [s if aim == "states" else _whole_shots(s) for s, aim in zip(datasets, targets, strict=True)]
    splits = [
        train_test_split(s, test_fraction=test_fraction, seed=seed) for s, seed in zip(datasets, seeds, strict=True)
    ]
    periods = [shot_tables.order_period(split.train) if offsets is None else offsets for split in splits]
    fitting = partial(FittedClasses, window=window, readout_error=readout_error, spin_flip=spin_flip, progress=progress)
    fits = [
        fitting(*split, offsets=period, seed=seed) if aim == "states" else None
        for split, seed, period, aim in zip(splits, seeds, periods, targets, strict=True)
    ]
    cells = [
        TrainingSet(fitted.examples, seed) if fitted else _cell(split.train, window, seed, spin_flip, period)
        for split, seed, period, fitted in zip(splits, seeds, periods, fits, strict=True)
    ]

    models = []
    results = zip(datasets, splits, seeds, periods, fits, run_recipe(cells, settings, progress), strict=True)
    for shots, split, seed, period, fitted, trained in results:
        classes = split.train.classes
        if fitted:
            seen, testable, test = fitted.seen, fitted.tested, fitted.test
        else:
            seen, testable = Benchmark.of_shots(split.train, window, classes), split.test.classes == classes
            test = Benchmark.of_shots(split.test, window, classes) if testable else seen
        data = ShotData(
            sites=shots.sites,
            train_shots=split.train.total,
            test_shots=split.test.total,
            dropped=shots.dropped,
            spin_flip=spin_flip,
            offsets=period,
            params=_class_params(split.train),
            warnings=shot_tables.data_warnings(shots),
        )
        scored_on = "test split" if testable else "training shots"
        model = _model(trained, classes, settings, seen, test, seed=int(seed), data=data, scored_on=scored_on)
        model = with_shots(fitted.recorded(model) if fitted else model, split.train, split.test, seed)
        models.append(model.with_warnings(*chance_warnings(model) or trailing_warnings(model)))
    return models


def train(
    shots: Shots,
    *,
    chi: int = 4,
    recipe: Recipe = "tuned",
    window: int | None = None,
    seed: int = 0,
    runs: int | None = None,
    max_gates: int | None = None,
    gate_set: GateSet | None = None,
    start: Literal["nothing", "tensors"] = "nothing",
    noise: str | None = None,
    effort: float = 1.0,
    optimizer: Literal["lbfgs", "momentum"] = "lbfgs",
    single_run: float | None = None,
    floor: float | None = None,
    period: int | None = None,
    test_fraction: float = 0.2,
    spin_flip: str | None = None,
    offsets: int | None = None,
    target: Target | None = None,
    readout_error: tuple[float, float] | None = None,
    progress: Progress = silent,
) -> Model:
    """Train a discriminator on labelled shots, and score it on a test split that training never sees.

    Args:
        chi: The bond dimension: 2, 4, 8 or 16.
        recipe: `paper` compiles the tensors and tunes the angles for the hinge cost. `tuned` searches for the circuit
            that wins the vote.
        window: The sites that the model reads; by default all, or 6 of more than 64. Longer shots are cut into
            windows after the split.
        runs: How many runs vote on each input (`tuned`); by default 101 for shots and 1 for states.
        max_gates: The most two-qubit gates in a run (`tuned`).
        gate_set: `ry-cnot`, `u3-cnot` or `native`; by default what suits the data.
        start: With `tensors`, the compiled tensors join the random starts (`tuned`).
        noise: Train under the noise of this local backend, such as `h1-2`.
        effort: Scales the restarts and the length of every search.
        optimizer: For Algorithms 1 and 2. `momentum` is the paper's own Riemannian descent.
        single_run: The weight of single runs in the loss (`tuned`). More makes them surer, and costs some `f1_vote`.
        floor: The single-run accuracy that the commonest shots of a class should reach (`tuned`).
        period: Give sites this far apart the same circuit (`tuned`): 1, or 2 for an order that alternates.
        spin_flip: Add each training shot's image under this Pauli on every site, for symmetry-broken data.
        offsets: Cut the windows at so many successive offsets, so that the model learns an order and not its
            sublattice. By default the period with which the training shots' mean outcome repeats; 1 turns it off.
        target: With `states`, fit the state behind each class's shots, lost sites included, and train for that. With
            `shots`, train for the product states that the shots leave. By default `states` if the bases are random or
            a readout error is given, and otherwise `shots`.
        readout_error: The chance that a 0 was read as 1, and a 1 as 0, which the fit of the states undoes.
        progress: Called with the name of a stage, the steps done and the steps in all.
    """
    return train_batch(
        [shots],
        [seed],
        chi=chi,
        recipe=recipe,
        window=window,
        runs=runs,
        max_gates=max_gates,
        gate_set=gate_set,
        start=start,
        noise=noise,
        effort=effort,
        optimizer=optimizer,
        single_run=single_run,
        floor=floor,
        period=period,
        test_fraction=test_fraction,
        spin_flip=spin_flip,
        offsets=offsets,
        target=target,
        readout_error=readout_error,
        progress=progress,
    )[0]


def train_on_states(
    states: Mapping[str, Window | Sequence[Window]],
    *,
    params: Mapping[str, float] | None = None,
    seed: int = 0,
    progress: Progress = silent,
    **options: Any,
) -> Model:
    """Train on entangled states: one or more windows of an MPS or iMPS for each class name.

    The loss is that of a single run unless `runs` says otherwise, and the scores are on these same states.

    Args:
        params: The value of the scanned parameter in each class, which lets a scan find the midpoint of the response.
        options: Those of `train`, from `chi` to `period`.
    """
    require_x64()
    settings, classes = TrainingOptions(**options), tuple(sorted(states))
    if len(classes) < 2:
        raise ValueError("the states are of a single class: training needs at least two")
    groups = [[group] if isinstance(group := states[name], Window) else list(group) for name in classes]
    labels = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    windows = [window for group in groups for window in group]
    examples = discriminator.from_states(windows, labels)
    check_window(examples.window)
    (trained,) = run_recipe([TrainingSet(examples, seed)], settings, progress)
    data = StateData(len(labels), [float(params[name]) for name in classes] if params else None)
    seen = Benchmark.of_states(examples, discriminator.stack_windows(windows))
    return _model(trained, classes, settings, seen, seen, seed=seed, data=data, scored_on="training states")
