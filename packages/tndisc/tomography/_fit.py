"""Fitting states, with their shape chosen on held-out shots.

The search starts from the smallest shape. Each round frees one constraint at a time, and moves on with the shape that
predicts the held-out shots best, as long as that is significantly better than the last.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from jaxtyping import PRNGKeyArray
from numpy.random import Generator

from tndisc._common.progress import Tick, silent
from tndisc._common.tracing import host_generator
from tndisc.shots import Shots

from ._likelihood import Likelihood
from ._measurements import Measurements, ReadoutError, measurements_of
from ._solver import Shape, StateFit, by_window, maximise
from ._starts import freed, random_start, stretched
from ._state import PurifiedMPS

_HELD_OUT = 0.25
_LEAST_GAIN = 1.0  # a larger shape must add this, and one standard error, to the held-out log-likelihood
_USUAL_BOND, _LARGEST_BOND = 4, 8
# Schmidt weights fall so fast that the largest bond cannot pay unless the one before it gained this much a window.
_WORTH_THE_LARGEST_BOND = 0.02
_PIECE_SITES = 6  # uniform shapes are compared on pieces of this length, where a fit is quick
_RESTARTS = {2: 8, 4: 2}  # by bond. About half of all random starts end in a poor local maximum
_TRIAL_STEPS = 100  # enough to rank starts and shapes; only the winner runs on
_NOISE_GAIN = 5.0  # in log-likelihood; three error rates add so much to a noiseless state one time in two hundred
_PROBES = 5  # how many of a series of states choose the shape for all


def _best_trial(starts: list[PurifiedMPS], shape: Shape, data: Likelihood, rng: Generator) -> StateFit:
    """The likeliest of short runs from these starts and, where they are cheap, from random ones."""
    restarts = _RESTARTS.get(shape.bond, 0) if shape.uniform and data.sites <= _PIECE_SITES else 0
    starts = starts + [random_start(shape, data.sites, rng) for _ in range(restarts // (1 + len(starts)))]
    trials = (maximise(start, shape, data, max_steps=_TRIAL_STEPS) for start in starts)
    return max(trials, key=lambda trial: trial.log_likelihood)


class _Search:
    """The search for one shape that suits several states. Every list has an entry for each state.

    `windows` is the number of whole windows that are held out, even where the search sees pieces of them.
    """

    def __init__(
        self, fitted: Sequence[Measurements], held_out: Sequence[Measurements], windows: int, rng: Generator
    ) -> None:
        self.fitted, self.held_out = [data.likelihood for data in fitted], [data.likelihood for data in held_out]
        self.has_y, self.windows, self.rng = any(data.has_y for data in fitted), windows, rng

    def smallest(self) -> list[StateFit]:
        return [_best_trial([], Shape(), data, self.rng) for data in self.fitted]

    def refitted(self, fits: list[StateFit], shape: Shape) -> list[StateFit]:
        pairs = zip(fits, self.fitted, strict=True)
        return [_best_trial([freed(fit, shape, self.rng)], shape, data, self.rng) for fit, data in pairs]

    def margin(self, new: list[StateFit], old: list[StateFit]) -> float:
        """What the new fits add to the held-out log-likelihood, less what a larger shape must."""
        gain = variance = 0.0
        for data, *pair in zip(self.held_out, new, old, strict=True):
            after, before = (by_window(fit.state, data).sum(axis=1) for fit in pair)
            mean = np.average(after - before, weights=data.counts)
            gain, variance = gain + data.shots * mean, variance + data.counts @ (after - before - mean) ** 2
        return gain - variance**0.5 - _LEAST_GAIN

    def larger_shapes(self, shape: Shape, largest_bond: int, stay_uniform: bool) -> Iterator[Shape]:
        if shape.bond < largest_bond:
            yield shape._replace(bond=2 * shape.bond)
        if shape.uniform and not stay_uniform:
            yield shape._replace(uniform=False)
        if shape.real and self.has_y:
            yield shape._replace(real=False)
        if not shape.noisy:
            yield shape._replace(noisy=True)

    def grown(self, fits: list[StateFit], *, stay_uniform: bool = False) -> list[StateFit]:
        largest_bond = _USUAL_BOND
        while shapes := list(self.larger_shapes(fits[0].shape, largest_bond, stay_uniform)):
            trials = [self.refitted(fits, shape) for shape in shapes]
            margins = [self.margin(trial, fits) for trial in trials]
            if margins[best := int(np.argmax(margins))] <= 0:
                break
            if shapes[best].bond > fits[0].shape.bond and margins[best] > _WORTH_THE_LARGEST_BOND * self.windows:
                largest_bond = _LARGEST_BOND
            fits = trials[best]
        return fits


def _chosen(fitted: Sequence[Measurements], held_out: Sequence[Measurements], rng: Generator) -> list[StateFit]:
    """Fits in the best shape. A long window is searched at full length only if its state varies along it."""
    windows = sum(data.shots * data.symbols.shape[1] for data in held_out)
    search = _Search(fitted, held_out, windows, rng)
    if (sites := fitted[0].sites) <= _PIECE_SITES:
        return search.grown(search.smallest())
    fitted, held_out = ([data.pieces(_PIECE_SITES) for data in part] for part in (fitted, held_out))
    on_pieces = _Search(fitted, held_out, windows, rng)
    pieces = zip(on_pieces.grown(on_pieces.smallest(), stay_uniform=True), search.fitted, strict=True)
    uniform = [_best_trial([stretched(fit.state, sites)], fit.shape, data, rng) for fit, data in pieces]
    varying = search.refitted(uniform, uniform[0].shape._replace(uniform=False))
    return search.grown(varying) if search.margin(varying, uniform) > 0 else uniform


def _with_any_noise(fits: list[StateFit], series: list[Likelihood], rng: Generator) -> list[StateFit]:
    """Noise that goes unnoticed flatters every score. It has few parameters, so all the shots can test for it."""
    if fits[0].shape.noisy:
        return fits
    shape = fits[0].shape._replace(noisy=True)
    noisy = [maximise(freed(fit, shape, rng), shape, data) for fit, data in zip(fits, series, strict=True)]
    gains = [new.log_likelihood - old.log_likelihood for new, old in zip(noisy, fits, strict=True)]
    return noisy if np.mean(gains) > _NOISE_GAIN else fits


def fit_states(series: Sequence[Measurements | Shots], key: PRNGKeyArray, *, progress: Tick = silent) -> list[StateFit]:
    """`fit_state` for a series of states along a parameter, all in one shape, so that they share their bias.

    Up to five, spread along the series, choose the shape. The rest start from their neighbours' fits, but each ends at
    a maximum of its own likelihood alone.

    Args:
        series: The shots of each state, in order.
        key: Draws the held-out shots and the starts.
        progress: Called after each state.
    """
    tables = [measurements_of(data) for data in series]
    if len({data.sites for data in tables}) != 1:
        raise ValueError("expected the shots of one or more states, all with the same number of sites")
    rng = host_generator(key)
    probes = np.unique(np.linspace(0, len(series) - 1, _PROBES).round().astype(int))
    fitted, held_out = zip(*(tables[index].split(_HELD_OUT, rng) for index in probes), strict=True)
    likelihoods = [data.likelihood for data in tables]
    probed = [likelihoods[index] for index in probes]
    found = zip(_chosen(fitted, held_out, rng), probed, strict=True)
    chosen = _with_any_noise([maximise(fit.state, fit.shape, data) for fit, data in found], probed, rng)

    fits: list[StateFit] = []
    for index, data in enumerate(likelihoods):
        fit = chosen[np.searchsorted(probes, index)]
        if index not in probes:
            fit = _best_trial([fits[-1].state, fit.state], fit.shape, data, rng)
            fit = maximise(fit.state, fit.shape, data)
        fits.append(fit)
        progress()
    return fits


def fit_state(
    data: Measurements | Shots,
    key: PRNGKeyArray,
    *,
    window: int | None = None,
    readout_error: ReadoutError | None = None,
) -> StateFit:
    """The purified MPS of greatest likelihood, in the shape that best predicts a held-out quarter of the shots.

    The cost is linear in the number of sites and in the number of distinct shots.

    Args:
        data: The shots of one state: a table, or what `measurements` made of arrays.
        key: Draws the held-out shots and the starts.
        window: Cut a table's shots into windows of so many sites, which all count as the one state.
        readout_error: For a table, the chance that a 0 was read as 1, and a 1 as 0.
    """
    if isinstance(data, Shots) and len(data.classes) > 1:
        raise ValueError(f"these shots have the labels {', '.join(data.classes)}: take those of one state")
    return fit_states([measurements_of(data, window, readout_error)], key)[0]
