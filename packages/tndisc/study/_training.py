"""From shots or states to a scored model."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from tndisc import discriminator
from tndisc._common.progress import Progress, silent
from tndisc.compile import GateSet
from tndisc.manifold import require_x64
from tndisc.shots import Shots
from tndisc.tn_core import Window

from ._for_states import Target, check_target
from ._model import Model
from ._recipes import TrainingSet, run_recipe
from ._record import StateData
from ._recording import recorded, recorded_on_shots
from ._scores import Benchmark
from ._training_data import prepare
from ._training_options import MAX_WINDOW, Recipe, TrainingOptions, check_window

_PAPER_WINDOW = 6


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
    ready = partial(
        prepare,
        window=window,
        test_fraction=test_fraction,
        spin_flip=spin_flip,
        offsets=offsets,
        target=target,
        readout_error=readout_error,
        progress=progress,
    )
    prepared = list(map(ready, datasets, seeds))
    results = run_recipe([each.training_set for each in prepared], settings, progress)
    return [recorded_on_shots(trained, each, settings) for trained, each in zip(results, prepared, strict=True)]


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
    return recorded(trained, classes, settings, seen, seen, seed=seed, data=data, scored_on="training states")
