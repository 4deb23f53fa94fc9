"""From shots or states to a scored model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tndisc import discriminator
from tndisc._common.options import takes
from tndisc._common.progress import Progress, silent
from tndisc.manifold import require_x64
from tndisc.shots import Shots
from tndisc.tn_core import Window

from .._model.model import Model
from .._model.record import StateData
from .._model.scores import Benchmark
from .._sources.saved import SavedStates
from .data import prepare
from .for_states import with_images
from .options import OF_DATA, USUAL_WINDOW, TrainingOptions, chain_window, check_training
from .recipes import TrainingSet, run_recipe
from .recording import recorded, recorded_on_shots


@takes(TrainingOptions)
def train(shots: Shots, *, seed: int = 0, progress: Progress = silent, **options: Any) -> Model:
    """Train a discriminator on labelled shots, and score it on a test split that training never sees.

    Args:
        seed: Seeds the split and the training.
        progress: Called with the name of a stage, the steps done and the steps in all.
        options: The fields of `TrainingOptions`, such as `chi`, `window`, `max_gates` and `target`.
    """
    return train_batch([shots], [seed], progress=progress, **options)[0]


@takes(TrainingOptions)
def train_batch(
    datasets: Sequence[Shots], seeds: Sequence[int], *, progress: Progress = silent, **options: Any
) -> list[Model]:
    """`train` on each data set with its seed. Those of one shape run as one `vmap`, across JAX's devices."""
    require_x64()
    settings = TrainingOptions(**options)
    if not datasets or len(datasets) != len(seeds):
        raise ValueError(f"expected one seed for each data set; got {len(datasets)} data sets and {len(seeds)} seeds")
    if settings.window is None and len({shots.lattice.shape for shots in datasets}) > 1:
        raise ValueError("the data sets differ in length or shape: give a window")
    prepared = [prepare(shots, seed, settings, progress) for shots, seed in zip(datasets, seeds, strict=True)]
    results = run_recipe([each.training_set for each in prepared], settings, progress)
    return [recorded_on_shots(trained, each, settings) for trained, each in zip(results, prepared, strict=True)]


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
        options: The fields of `TrainingOptions` from `chi` to `period`.
    """
    require_x64()
    settings, classes = TrainingOptions(**options), tuple(sorted(states))
    if unused := [name for name in OF_DATA if name in options]:
        raise TypeError(f"{unused[0]} applies to shots: the states are used as they are given")
    if len(classes) < 2:
        raise ValueError("the states are of a single class: training needs at least two")
    groups = [[group] if isinstance(group := states[name], Window) else list(group) for name in classes]
    labels = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    windows = [window for group in groups for window in group]
    examples = discriminator.from_states(windows, labels)
    check_training(window=examples.window)
    (trained,) = run_recipe([TrainingSet(examples, seed)], settings, progress)
    data = StateData(len(labels), [float(params[name]) for name in classes] if params else None)
    seen = Benchmark.of_states(examples, discriminator.stack_windows(windows))
    return recorded(trained, classes, settings, seen, seen, examples, seed=seed, data=data, scored_on="training states")


def train_on_saved(
    saved: SavedStates, *, window: int | str | None = None, spin_flip: str | None = None, **options: Any
) -> Model:
    """`train_on_states` on the centres of the labelled states. Those with no label are left out.

    Args:
        window: The sites that the model reads; by default 6, or all of a shorter chain.
        spin_flip: Add each state's image under this Pauli on every site, for states that break that symmetry.
        options: Those of `train_on_states`.
    """
    rows = zip(saved.states, saved.labels, saved.params, saved.names, strict=True)
    if len({label for label in saved.labels if label}) < 2:
        raise ValueError("training needs states of at least two classes: give them labels in a manifest")
    labelled = SavedStates(*zip(*(row for row in rows if row[1]), strict=True))
    window = min(USUAL_WINDOW, labelled.max_window) if window is None else chain_window(window)
    check_training(window=window, spin_flip=spin_flip)
    classes: dict[str, list[Window]] = {}
    for label, state in zip(labelled.labels, labelled.windows(window), strict=True):
        classes.setdefault(str(label), []).extend(with_images([state], spin_flip))
    pairs = set(zip(labelled.labels, labelled.params, strict=True))
    params = {str(label): param for label, param in pairs if param is not None}
    return train_on_states(classes, params=params if len(params) == len(pairs) == len(classes) else None, **options)
