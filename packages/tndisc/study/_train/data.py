"""Shots as a recipe takes them: split, cut into windows, and fitted by states where those are the target."""

from typing import NamedTuple

import numpy as np

from tndisc import discriminator
from tndisc import shots as shot_tables
from tndisc._common.progress import Progress
from tndisc.lattice import Patch
from tndisc.shots import Shots
from tndisc.tomography import check_readout_error

from .._model.record import ShotData
from .._model.windows import class_numbers, cut
from .for_states import FittedClasses, chosen_target
from .options import TrainingOptions, check_training
from .patch import chosen_patch, reads_lattice
from .recipes import TrainingSet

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
    return discriminator.from_shots(both, held_out=np.arange(len(both.bits)) >= len(fitted.bits))


def _ladder(windows: Shots, seed: int) -> tuple[discriminator.Examples, ...]:
    """Small samples of ever longer windows, on which the tensors train before they meet all the data."""
    if len(windows.bits) * windows.sites <= _QUICK_SITES:
        return ()
    rungs = (cut(windows, Patch.of(length)) for length in [n for n in _RUNGS if n < windows.sites] or [windows.sites])
    return tuple(
        _examples(shot_tables.split(r, min(_RUNG_SITES / r.sites / r.total, 0.5), [seed, 2])[1]) for r in rungs
    )


def _training_set(shots: Shots, patch: Patch, seed: int, spin_flip: str | None) -> TrainingSet:
    """The validation shots are split off while still whole, so that no shot's windows fall on both sides.

    Each split has a random stream of its own: with one stream, the rows drawn for the test would be drawn again here.
    """
    fitted, held_out = (
        cut(part if spin_flip is None else shot_tables.spin_flip(part, spin_flip), patch)
        for part in shot_tables.split(shots, _VALIDATION, [seed, 1])
    )
    return TrainingSet(_examples(fitted, held_out), seed, _ladder(fitted, seed))


def _class_params(shots: Shots) -> list[float] | None:
    """The one param at which each class was measured, if there is just one."""
    if shots.params is None or shots.params.ndim > 1:
        return None
    values = [np.unique(shots.params[shots.labels == name]) for name in shots.classes]
    return [float(v[0]) for v in values] if all(len(v) == 1 and np.isfinite(v[0]) for v in values) else None


class Prepared(NamedTuple):
    """One data set, ready to train on.

    Attributes:
        data: What the model's record says of it.
        fitted: The state of each class, if the model is trained for those.
        patch: How the training shots were cut.
        on_lattice: Whether that is a patch of a lattice, which the model must record, or a stretch of a chain.
    """

    split: Split
    data: ShotData
    training_set: TrainingSet
    fitted: FittedClasses | None
    patch: Patch
    on_lattice: bool


def prepare(shots: Shots, seed: int, options: TrainingOptions, progress: Progress) -> Prepared:
    """Split the shots, and make examples of the training part."""
    if options.readout_error is not None:
        check_readout_error(options.readout_error)
    shot_tables.require_qubits(shots)
    spin_flip = options.spin_flip
    for_states = chosen_target(shots, options.target, options.readout_error) == "states"
    shots = shots if for_states else _whole_shots(shots)
    split = train_test_split(shots, test_fraction=options.test_fraction, seed=seed)
    (patch, warnings), on_lattice = chosen_patch(split.train, options), reads_lattice(shots, options)
    data = ShotData(
        sites=shots.sites,
        train_shots=split.train.total,
        test_shots=split.test.total,
        dropped=shots.dropped,
        spin_flip=spin_flip,
        offsets=patch.offsets,
        params=_class_params(split.train),
        warnings=[*shot_tables.data_warnings(shots), *warnings],
    )
    if not for_states:
        return Prepared(split, data, _training_set(split.train, patch, seed, spin_flip), None, patch, on_lattice)
    fitted = FittedClasses(
        *split,
        patch,
        readout_error=options.readout_error,
        spin_flip=spin_flip,
        seed=seed,
        progress=progress,
    )
    return Prepared(split, data, TrainingSet(fitted.examples, seed), fitted, patch, on_lattice)
