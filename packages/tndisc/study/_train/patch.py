"""The window that a model reads, and the symmetries with which its training shots are cut."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from jaxtyping import Float, Int

from tndisc import shots as shot_tables
from tndisc.lattice import Lattice, Patch
from tndisc.shots import Shots

from .options import MAX_WINDOW, USUAL_WINDOW, TrainingOptions

_USUAL_SIDE = 3  # the smallest square that holds a whole period of a checkerboard, of stripes and of √3 × √3
_SIGNIFICANT = 5.0  # standard errors; every site and pair of sites is tried
# Classes that are images of each other keep less than this share of their difference once they are symmetrised. It is
# 2.5 times the imbalance between sublattices, 1/√n, that a sample of so many placements leaves.
_REMNANT, _PLACEMENTS = 0.1, 625
_MOST_SHOTS = 400  # of each class, for that test


def reads_lattice(shots: Shots, options: TrainingOptions) -> bool:
    """Whether the window is a patch of the lattice. A number of sites is one too, if it fits in a row."""
    if isinstance(options.window, int):
        return shots.lattice.rows > 1 and options.window <= shots.lattice.columns
    return shots.lattice.rows > 1


def window_shape(shots: Shots, options: TrainingOptions) -> Lattice:
    """The window that was asked for; or else a whole chain, 6 sites of a long one, or about 9 sites of a lattice."""
    lattice = shots.lattice
    if options.window is not None:
        rows, columns = Lattice.parse(str(options.window)).shape
    elif lattice.rows == 1:
        rows, columns = 1, shots.sites if shots.sites <= MAX_WINDOW else USUAL_WINDOW
    else:
        across = min(*lattice.shape, _USUAL_SIDE)
        along = min(max(lattice.shape), _USUAL_SIDE**2 // across)
        rows, columns = (across, along) if lattice.rows <= lattice.columns else (along, across)
    return Lattice(rows, columns, lattice.diagonal if reads_lattice(shots, options) else 0)


def chosen_patch(train: Shots, options: TrainingOptions) -> tuple[Patch, list[str]]:
    """How to cut the training shots, and warnings about that."""
    patch, lattice = Patch(window_shape(train, options)), train.lattice
    shot_tables.window_index(train, patch)
    if not reads_lattice(train, options):
        if options.symmetries is not None:
            raise ValueError("--symmetries applies to a patch of a lattice: for a chain, use --offsets")
        offsets = shot_tables.order_period(train) if options.offsets is None else options.offsets
        end_to_end = (
            f"A window of {patch.sites} sites is longer than a row of the {lattice} lattice, so the rows were read end "
            "to end, as one chain. For a patch, give its rows and columns, such as --window 3x3."
        )
        return replace(patch, offsets=offsets), [end_to_end] * (lattice.rows > 1)
    lattice.tiles(patch.shape)  # unlike a number of sites, 1x20 must fit in a row
    if options.offsets not in (None, 1):
        raise ValueError("--offsets applies to a chain: for a patch of a lattice, use --symmetries")
    if options.symmetries is not None or options.offsets == 1:
        return replace(patch, symmetries=options.symmetries or "none"), []
    return _with_harmless_symmetries(train, patch)


def _with_harmless_symmetries(train: Shots, patch: Patch) -> tuple[Patch, list[str]]:
    """The patch with all the symmetries that do not map one class onto another."""
    samples = {name: _sample(train.take(train.labels == name)) for name in train.classes}
    bases = np.flatnonzero(np.bincount(np.concatenate([each.bases.ravel() for each in samples.values()])))

    def differences(patch: Patch) -> dict[tuple[str, str], float]:
        index = patch.index(train.lattice, placements=_PLACEMENTS)
        moments = {name: _moments(each, index, bases) for name, each in samples.items()}
        return {(a, b): _largest_difference(moments[a], moments[b]) for a, b in combinations(samples, 2)}

    measured = differences(patch)
    warnings: list[str] = []
    for symmetries, what in (("all", "orientation"), ("shifts", "sublattice")):
        left = differences(candidate := replace(patch, symmetries=symmetries))  # type: ignore[arg-type]
        merged = [pair for pair, size in measured.items() if left[pair] < _REMNANT * size]
        if not merged:
            return candidate, warnings
        warnings = [
            f"In a {patch.shape} patch, {' and '.join(merged[0])} seem to differ only in their {what}, so the model "
            "was trained to depend on it. --symmetries all overrides this."
        ]
    return patch, warnings


def _sample(shots: Shots) -> Shots:
    """Single shots at even steps through the table."""
    count = min(_MOST_SHOTS, shots.total)
    rows = np.searchsorted(np.cumsum(shots.counts), (np.arange(count) + 0.5) * (shots.total / count))
    return replace(shots.take(rows), counts=np.ones(count, int))


Moments = tuple[Float[np.ndarray, "spins spins"], Float[np.ndarray, "spins spins"]]  # means, and their variances


def _moments(shots: Shots, index: Int[np.ndarray, "windows sites"], bases: Int[np.ndarray, " used"]) -> Moments:
    """The mean over the windows of each spin in each basis, and of each product of two."""
    spins = (1 - 2.0 * shots.bits) * (True if shots.lost is None else ~shots.lost)
    total = squares = np.zeros(())
    for shot, measured in zip(spins, shots.bases, strict=True):
        columns = np.hstack([np.ones((len(index), 1)), *((shot * (measured == basis))[index] for basis in bases)])
        products = columns.T @ columns / len(index)
        total, squares = total + products, squares + products**2
    count = len(spins)
    # One more square of 1 keeps the variance from vanishing when a few shots agree by chance.
    return total / count, ((squares + 1) / count - (total / count) ** 2) / count


def _largest_difference(a: Moments, b: Moments) -> float:
    """The largest difference in any moment, less what shot noise could make of it; or 0."""
    return float(np.max(np.abs(a[0] - b[0]) - _SIGNIFICANT * np.sqrt(a[1] + b[1]), initial=0))
