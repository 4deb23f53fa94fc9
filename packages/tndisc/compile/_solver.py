"""Levenberg-Marquardt on the angles of a few circuits and on the bond gauge that they share."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from jaxtyping import Float

from ._draft import Draft
from ._jacobian import Residual, cayley, gauge_basis
from ._layers import Angles
from ._part import Part

# The damping, in units of the residual: at the start, and its factors after a good step and after a bad one.
_DAMPING, _EASE, _STIFFEN = 0.5, 0.5, 4.0
# A step that changes the residual by less than this share has reached a local minimum.
_STALLED = 1e-4


class Fit(NamedTuple):
    """Drafts for some of the parts, by their index, and the gauge in which they have their squared residuals."""

    drafts: dict[int, Draft]
    gauge: np.ndarray | None
    residuals: Float[np.ndarray, "drafts"] = np.full(1, np.inf)

    @property
    def residual(self) -> float:
        return float(self.residuals.max())

    def replace(self, index: int, draft: Draft) -> "Fit":
        """A new candidate, not yet solved."""
        return Fit(self.drafts | {index: draft}, self.gauge)


def optimise(
    parts: Sequence[Part], start: Fit, *, free_gauge: bool, tolerance: float, patience: float, max_steps: int
) -> tuple[Fit, int]:
    """The candidate with better angles, and the steps that it took.

    Args:
        tolerance: The residual that every part must reach.
        patience: The candidate is given up once, at its present rate, it would need more steps than this.
    """
    circuits = [Residual(parts[index], draft) for index, draft in start.drafts.items()]
    angles, gauge = [Angles.of(draft) for draft in start.drafts.values()], start.gauge
    basis = None
    if free_gauge and gauge is not None:  # every circuit damps the gauge, and this scale makes that count once
        basis = math.sqrt(len(circuits)) * gauge_basis(len(gauge), np.isrealobj(gauge))
    targets = [circuit.part.in_gauge(gauge) for circuit in circuits]
    residuals = list(map(Residual.squared, circuits, angles, targets))
    damping, steps, better = _DAMPING, 1, True
    rate = 0.1  # the recent fall of the residual's logarithm in one step

    while max(residuals) > tolerance and steps < max_steps:
        if better:
            grams = [circuit.gram(basis) for circuit in circuits]
        # Damping in proportion to the residual keeps convergence quadratic although most solutions are not isolated.
        turns, shift = _damped_step(grams, damping * sum(residuals) + 1e-13, 0 if basis is None else len(basis))
        trial = [each.layers.turn(now, turn) for each, now, turn in zip(circuits, angles, turns, strict=True)]
        trial_gauge = gauge
        if basis is not None:
            trial_gauge = cayley(shift, basis) @ gauge
            targets = [circuit.part.in_gauge(trial_gauge) for circuit in circuits]
        tried = list(map(Residual.squared, circuits, trial, targets))
        gain = math.log(sum(residuals) / max(sum(tried), 1e-300))
        steps, rate, better = steps + 1, 0.8 * rate + 0.2 * max(gain, 0), gain > 0
        damping = max(damping * (_EASE if better else _STIFFEN), 1e-4)
        if better:
            angles, gauge, residuals = trial, trial_gauge, tried
        too_slow = math.exp(-rate * patience) * max(residuals) >= tolerance
        if steps >= 4 and (too_slow or abs(gain) < _STALLED):
            break

    drafts = {index: found.put_into(draft) for (index, draft), found in zip(start.drafts.items(), angles, strict=True)}
    return Fit(drafts, gauge, np.array(residuals)), steps


def _damped_step(
    grams: list[Float[np.ndarray, "size size"]], ridge: float, directions: int
) -> tuple[list[Float[np.ndarray, " angles"]], Float[np.ndarray, " directions"]]:
    """Solve the normal equations for the step in each circuit's angles, and in the gauge.

    The circuits meet only through the gauge, so a Schur complement finds that first. The Cholesky factor of a whole
    Gram matrix holds all that is needed: its last block is the factor of that circuit's share of the complement.
    """
    lapack, last, factors = scipy.linalg.lapack, -directions - 1, []
    for gram in grams:
        damped = gram.copy()
        damped.ravel()[:: len(gram) + 1] += ridge
        factors.append(lapack.dpotrf(damped.T, lower=True, overwrite_a=True)[0])
    weights = np.ones(directions + 1)
    if directions:
        corners = np.concatenate([factor[last:, last:] for factor in factors], axis=1)
        schur = corners.dot(corners.T)
        weights[:-1] = -lapack.dposv(schur[:-1, :-1], schur[:-1, -1])[1]
    turns = [lapack.dtrtrs(f[:last, :last], weights.dot(f[last:, :last]), lower=True, trans=1)[0] for f in factors]
    return turns, -weights[:-1]
