"""What a circuit has to beat: one shot in a plain basis, decided by the likelihood ratio, with no circuit at all."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ._inputs import Examples, compressed
from ._losses import balanced
from ._pauli_mpo import PauliMPO

_AXES = {"x": 1, "z": 2, "y": 3}  # in `PAULIS`
_TRIAL_SHARE = 16  # every basis first gets this many times fewer shots
_IN_THE_RUNNING = 3.0  # standard errors behind the leader of those trials


class PlainShot(NamedTuple):
    """One shot in a plain basis.

    Attributes:
        basis: One letter for every site, or two that alternate from site 0.
        success: The chance that one shot names the class, with every class counted equally.
        error: The standard error of that. It is zero on a short window, where every outcome is counted.
    """

    basis: str
    success: float
    error: float


def _scored(
    mpo: PauliMPO,
    weights: Float[np.ndarray, "rows classes"],
    basis: str,
    readout: tuple[float, float],
    shots: int,
    rng: np.random.Generator,
) -> PlainShot:
    """The mean posterior of the likelier class: over all outcomes if they are fewer than `shots`, or else a sample."""
    (flip_0, flip_1), rests = readout, [np.asarray(mpo.right)]
    for tensor in mpo.tensors[:0:-1]:
        rests.append(np.einsum("ry,ryx->rx", rests[-1], tensor[:, :, 0]))
    effects = np.array([[1 - flip_0 + flip_1, 1 - flip_0 - flip_1], [1 + flip_0 - flip_1, flip_0 + flip_1 - 1]]) / 2
    # Each history of outcomes has its share of all shots, and a vector on the bond that is scaled to unit probability.
    counts_all = 2**mpo.length <= shots
    vectors, shares = np.asarray(mpo.left)[:, None], np.ones(1, int) * (1 if counts_all else shots)
    for tensor, rest, axis in zip(mpo.tensors, reversed(rests), itertools.cycle(basis)):
        both = vectors @ np.einsum("om,rymx->orxy", effects, tensor[:, :, [0, _AXES[axis]]])
        joint = (both @ rest[..., None])[..., 0].clip(0).mT @ weights  # [outcome, history, class]
        chances = joint.sum(axis=-1).clip(1e-300)
        of_zero = chances[0] / chances.sum(axis=0)
        zeros = shares * of_zero if counts_all else rng.binomial(shares, of_zero)
        split = np.stack([zeros, shares - zeros])
        outcome, history = np.nonzero(split > 1e-12)
        vectors = both[outcome, :, history].swapaxes(0, 1) / chances[outcome, history][:, None]
        shares = split[outcome, history]
    right = joint[outcome, history].max(axis=1) / chances[outcome, history]
    success = np.average(right, weights=shares)
    variance = 0.0 if counts_all else np.average((right - success) ** 2, weights=shares) / shots
    return PlainShot(basis, float(success), float(np.sqrt(variance)))


def plain_shot(
    examples: Examples,
    seed: int,
    *,
    basis: str | None = None,
    readout: tuple[float, float] = (0.0, 0.0),
    shots: int = 2**14,
) -> PlainShot:
    """How well one shot in a plain basis tells apart entangled states that are known exactly.

    Args:
        basis: By default the best of the nine Pauli bases that are uniform or alternate.
        readout: The probabilities of misreading a 0, and a 1.
        shots: The size of the sample that stands for all outcomes of a long window.
    """
    mpo, weights = compressed(examples.inputs), np.asarray(balanced(examples.weights))
    rng = np.random.default_rng(seed)
    bases = [basis] if basis else [*_AXES, *map("".join, itertools.permutations(_AXES, 2))]
    trials = [_scored(mpo, weights, each, readout, shots // _TRIAL_SHARE, rng) for each in bases]
    leader = max(trials, key=lambda each: each.success)
    close = [t for t in trials if leader.success - t.success <= _IN_THE_RUNNING * np.hypot(leader.error, t.error)]
    return max((_scored(mpo, weights, each.basis, readout, shots, rng) for each in close), key=lambda p: p.success)
