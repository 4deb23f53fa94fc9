"""Transitions that show in the correlations: where long-range order sets in, by way of a power law.

Correlations G at three distances r, 2r and 4r give the exponent η and the length ξ of G ∝ r^-η exp(-r/ξ). A classical
chain orders only by outgrowing the sample, and has η = 0 all the way. A crossover keeps a short ξ. A critical point has
η > 0 and a long ξ. Each G is first divided by its value in the ordered phase, which cancels the gains of the sites, a
steady readout error, and the modulation of the order itself.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ._blocks import errors_needed, jackknife_error
from ._correlations import DISTANCES
from ._patterns import Patterns
from ._peaks import Place, locate, side_of
from ._reach import (
    STRONG,
    has_long_pairs,
    interacts,
    keeps_a_string,
    longest_distance,
    longest_string,
    pooled,
    well_filled,
)
from ._thresholds import Thresholds

_LOST = 0.25  # the share of the ordered phase's correlation, below which the order is gone

Squares = Float[np.ndarray, "replicates values 3"]


class Onset(NamedTuple):
    """A transition, the range of params over which its correlations change, and the reason for the verdict."""

    place: Place
    span: tuple[float, float]
    sentence: str

    def covers(self, place: Place) -> bool:
        return min(self.span[0], self.place.low) <= place.high and place.low <= max(self.span[1], self.place.high)


def onsets(patterns: Patterns, thresholds: Thresholds) -> list[Onset]:
    """The transitions in the correlations of one setting. One may be found several times.

    A fine grid is first pooled into a coarse one, which has less noise. The fine one then adds any narrow phases.
    """
    coarse, fine = pooled(patterns), well_filled(patterns)
    found = list(_onsets(coarse, thresholds))
    if len(fine.params) == len(coarse.params):
        return found
    return found + [each for each in _onsets(fine, thresholds) if not any(old.covers(each.place) for old in found)]


def _onsets(patterns: Patterns, thresholds: Thresholds) -> Iterator[Onset]:
    found = patterns._correlations
    lines = [(axis, reach) for axis in range(2) if (reach := longest_distance(patterns, axis, thresholds))]
    # A lattice that orders in both directions has passed a transition (Peierls), so it needs no power law.
    if planar := len(lines) == 2 and min(found.lattice.shape) >= thresholds.distance:
        lines = [(axis, min(reach for _, reach in lines)) for axis, _ in lines]
    curves = [(reach, _at(found.connected[:, :, axis], reach)) for axis, reach in lines]
    if planar:
        curves = [(curves[0][0], np.sqrt(curves[0][1].clip(0) * curves[1][1].clip(0)))]
    for reach, squares in curves:
        yield from _Curve(patterns, squares, reach, False, thresholds).onsets(planar)
    if reach := longest_string(patterns, thresholds):
        for start in range(2):
            curve = _Curve(patterns, _at(found.strings[:, :, start], reach), reach, True, thresholds)
            for each in curve.onsets(planar=False):
                top, span = (
                    (patterns.params >= low) & (patterns.params <= high) for low, high in (each.place[1:], each.span)
                )
                other_order = keeps_a_string(patterns, span, thresholds) or has_long_pairs(patterns)[top].any()
                if interacts(patterns, span, thresholds) and not other_order:
                    yield each


def _at(curve: Float[np.ndarray, "replicates values distances"], reach: int) -> Squares:
    return curve[..., DISTANCES.index(reach) - 2 : DISTANCES.index(reach) + 1]


class _Curve(NamedTuple):
    """The squared correlations of pairs of sites or of parity strings, at a quarter, a half and all of `reach`."""

    patterns: Patterns
    squares: Squares
    reach: int
    strings: bool
    thresholds: Thresholds

    def onsets(self, planar: bool) -> Iterator[Onset]:
        far = np.sqrt(self.squares[0, :, 2].clip(0))
        real = self._positive(self.squares[:, :, 2] - self.patterns.shots**-2.0) & (far > STRONG)
        for summit in np.flatnonzero(real).tolist():
            sides = [np.append(summit, side_of(far, summit, way)) for way in (-1, 1)]
            flanks = [side[: 1 + np.argmin(far[side])] for side in sides]
            falling = [far[flank[-1]] < far[summit] / 2 for flank in flanks]
            if not all(np.logical_or(falling, [sides[0][-1] == 0, sides[1][-1] == len(far) - 1])):
                continue  # on the way to a higher summit
            bend, decay = _exponents(self.squares[0, summit])
            ordered = bool(decay < self.thresholds.exponent)
            if all(falling) and not ordered and not self.strings:
                yield from self._at_summit(summit, np.arange(flanks[0][-1], flanks[1][-1] + 1))
            # Order decays more slowly than any usual critical point. Errors erode a string, but do not bend it.
            elif (abs(bend) if self.strings else decay) < 1 / 2:
                for flank in (flank for flank, falls in zip(flanks, falling, strict=True) if falls):
                    yield from self._on_flank(flank, by_order_alone=planar and ordered)

    def _on_flank(self, flank: Int[np.ndarray, " flank"], by_order_alone: bool) -> Iterator[Onset]:
        """Order is there at the flank's first value, and is lost along it."""
        relative = self.squares[:, flank] / self.squares[:, flank[:1]].clip(1e-300)
        lost = np.flatnonzero(relative[0, :, 2] < _LOST**2)
        if not len(lost) or not self._positive(np.mean(_LOST**2 - relative[:, lost, 2], axis=1, keepdims=True)):
            return
        # A string can sink that far within one phase. It then stays flat, where a lost one falls faster than 1/√r.
        flat = relative[:, lost[1:]].sum(axis=1) @ [-1 / 2 - 1 / 4, 1, 1]
        if self.strings and flat[0] > jackknife_error(flat):
            return
        flank, relative = flank[: lost[0] + 2], relative[:, : lost[0] + 1]
        weakened = relative[0, :, 2] < 1 / 2
        law = self._power_law(relative)
        if law is None and not by_order_alone:
            return
        values, params = np.sort(flank), self.patterns.params
        # The Fisher information in one such correlation is the squared slope of its arcsine.
        angle = np.arcsin(np.sqrt(self.squares[0, :, 1].clip(0) / max(self.squares[0, :, 1].max(), 1)))
        angle[flank[::-1]] = np.maximum.accumulate(angle[flank[::-1]])  # a dip that recovers is a bad run, not a loss
        slopes = (np.diff(angle) / np.diff(params) * np.sign(flank[0] - flank[-1])).clip(0) ** 2
        # A detector's errors scale the correlations alike at all distances, so it is only where they also shorten.
        shortened = relative[0, :, 2] < relative[0, :, 0] * 4 ** (-2 * self.thresholds.exponent)
        shortened[-1] = True
        slopes[np.minimum(flank[1:], flank[:-1])[: max(np.argmax(shortened) - 1, 0)]] = 0
        cell = values[0] + int(np.argmax(slopes[values[:-1]]))
        if 0 < cell < len(slopes) - 1:
            side = "below" if flank[0] < flank[-1] else "above"
            subject = "parity strings" if self.strings else "sites"
            sentence = f"The {subject} have long-range order {side} it and none beyond"
            last = params[flank[np.argmax(weakened) - 1]], params[flank[-1]]
            place = locate(slopes, params, cell, 0, len(slopes) - 1)
            yield Onset(place, (min(last), max(last)), f"{sentence}. In between, {law}." if law else f"{sentence}.")

    def _at_summit(self, summit: int, values: Int[np.ndarray, " hill"]) -> Iterator[Onset]:
        """Correlations are long here alone, as when each run picks one of the ordered states."""
        far, params = self.squares[0, :, 2], self.patterns.params
        # The highest of several noisy values looks longer than it is, so its decay must be clearly slower than 1/r.
        is_long = self._positive(self.squares[:, [summit], 2] - self.squares[:, [summit], 1] / 2**2)
        if is_long and (law := self._power_law(self.squares[:, values[far[values] > far[summit] / 4]])):
            edges = np.concatenate([params[:1], (params[1:] + params[:-1]) / 2, params[-1:]])
            place = locate(far, edges, summit, values[0], values[-1])
            yield Onset(place, (place.low, place.high), f"The correlation length peaks there, and {law}.")

    def _power_law(self, squares: Squares) -> str | None:
        """A clause that gives the exponent, if the correlations fall as a power law at some of these values."""
        squares = squares[:, (squares > 0).all(axis=(0, 2))]
        exponent, decay = _exponents(squares)
        first = (exponent[0] + decay[0]) / 2  # the whole exponent over the first two distances
        least = self.thresholds.exponent
        if not np.any(long := (first > least) & (first < 1) & (decay[0] > -least) & (decay[0] < 1)):
            return None
        exponent, decay = exponent[:, long], decay[:, long]
        errors = jackknife_error(exponent)
        weights = 1 / errors**2 if errors.all() else np.arange(len(errors)) == np.argmin(decay[0])
        exponent, decay = (np.average(each, axis=1, weights=weights) for each in (exponent, decay))
        error = float(jackknife_error(exponent))
        noise = errors_needed(self.thresholds.significance, exponent) * error
        # Every fault along a string erodes it, and so mimics a small η. Its power law must account for half its decay.
        if exponent[0] < max(noise, least, decay[0] / 2 * self.strings):
            return None
        return (
            f"correlations fall as a power of the distance from {self.reach // 4} to {self.reach} sites, with "
            f"η = {exponent[0]:.2f}{f' ± {error:.2f}' * (error > 0.005)}, as at a critical point"
        )

    def _positive(self, estimates: Float[np.ndarray, "replicates values"]) -> Bool[np.ndarray, " values"]:
        needed = errors_needed(self.thresholds.significance / estimates.shape[1], estimates)
        return estimates[0] > needed * jackknife_error(estimates) + 1e-9


def _exponents(squares: Float[np.ndarray, "*any 3"]) -> tuple[Float[np.ndarray, "*any"], Float[np.ndarray, "*any"]]:
    """η; and the exponent of the whole decay over the last two distances, which is η + 2r / (ξ ln 2)."""
    near, far = np.moveaxis(-np.diff(np.log2(squares.clip(1e-300))) / 2, -1, 0)
    return 2 * near - far, far
