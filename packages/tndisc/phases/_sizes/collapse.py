"""The critical point and ν from Binder cumulants, by Bayesian scaling analysis (Harada, arXiv:1102.4149).

With d the distance from the critical point and L the size, the model is

    U = F(X) + A · L^-ω · G(X),    X = (d + b d² + ...) · (L + δ)^(1/ν).

F and G are Gaussian processes, so no polynomial's degree is chosen. A and ω give the leading correction to scaling, δ
is what the ends add to the length, and b bends the scaling field. All are integrated out, so the intervals hold the
choice of fit as well as the shot noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.linalg import lapack
from scipy.special import exprel

from .posterior import Particles, sample_posterior

Column = Float[np.ndarray, "particles 1"]

_MOST_POINTS = 100  # the cost grows as their cube
_BINDER_SPREAD = 0.4  # the prior standard deviation of F: U runs from 0 to 1


class Points(NamedTuple):
    """The Binder cumulants of one size near a crossing."""

    length: float
    params: Float[np.ndarray, " points"]
    values: Float[np.ndarray, " points"]
    errors: Float[np.ndarray, " points"]

    def binned(self, most: int) -> "Points":
        """Neighbours averaged, so that at most so many are left."""
        group = np.arange(len(self.params)) * min(most, len(self.params)) // len(self.params)
        members = np.bincount(group)
        params, values, variances = (np.bincount(group, x) / members for x in (*self[1:3], self.errors**2))
        return Points(self.length, params, values, np.sqrt(variances / members))


class Interval(NamedTuple):
    """A posterior's median, and its 5% and 95% points."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Collapse:
    """A fit of the scaling form.

    Attributes:
        scatter: How far the points lie from the fit, in their own standard errors. The intervals allow for it.
    """

    critical: Interval
    nu: Interval
    scatter: float


class _Unknowns(NamedTuple):
    """The model's parameters. Distances along the scan are in widths of the curve at the middle size."""

    critical: Column
    nu: Column
    bend: Column
    ends: Column
    omega: Column
    amplitude: Column
    smoothness: Column
    scatter: Column

    @classmethod
    def from_normal(cls, particles: Particles) -> "_Unknowns":
        """The priors. Whatever belongs to the microscopic model is of order 1 at L = 1."""
        critical, nu, bend, ends, omega, amplitude, smoothness, scatter = particles.T[:, :, None]
        return cls(
            critical=2 * critical,
            nu=np.exp(0.7 * nu),  # 0.3 to 3, at 90%
            bend=bend,
            ends=ends,
            omega=np.exp(0.4 * omega),  # 0.5 to 2
            amplitude=_BINDER_SPREAD * np.exp(0.5 * amplitude),
            smoothness=np.exp(0.3 + 0.7 * smoothness),
            scatter=np.hypot(1, np.exp(scatter - 1.5)),  # near 1, with a long tail
        )


def collapse(sizes: Sequence[Points], guess: float, limits: tuple[float, float], rng: np.random.Generator) -> Collapse:
    """Fit the points of all sizes. The critical point lies between the `limits`, and near the `guess`."""
    sizes = [each.binned(max(_MOST_POINTS // len(sizes), 4)) for each in sizes]
    lengths = np.concatenate([np.full(len(each.params), each.length) for each in sizes])
    params, values, errors = (np.concatenate(column) for column in list(zip(*sizes, strict=True))[1:])
    middle = np.exp(np.mean([np.log(each.length) for each in sizes]))
    # A quarter of the span over which U would go from 0 to 1.
    width = np.exp(np.mean([np.log(np.ptp(each.params) / (np.ptp(each.values) + each.errors.min())) for each in sizes]))
    width /= 4
    places, (first, last) = (params - guess) / width, (np.array(limits) - guess) / width

    def log_likelihood(particles: Particles) -> Float[np.ndarray, " particles"]:
        at = _Unknowns.from_normal(particles)
        with np.errstate(over="ignore", invalid="ignore"):
            distance = places - at.critical
            field = distance * exprel(at.bend * middle ** (-1 / at.nu) * distance)
            stretch = lengths / middle * np.exp(at.ends * (1 / lengths - 1 / middle))
            # F is steep near 0 and has power-law tails, so it is about equally smooth everywhere in asinh X.
            scaled = np.arcsinh(field * stretch ** (1 / at.nu)) / at.smoothness
            rows = zip(scaled, at.amplitude * lengths**-at.omega, at.scatter * errors, strict=True)
            fits = np.array([_log_evidence(values - values.mean(), *row) for row in rows])
        return np.where(np.isfinite(fits) & ((first < at.critical) & (at.critical < last))[:, 0], fits, -np.inf)

    found = _Unknowns.from_normal(sample_posterior(log_likelihood, len(_Unknowns._fields), rng))
    return Collapse(_interval(guess + width * found.critical), _interval(found.nu), float(np.median(found.scatter)))


def _log_evidence(values: np.ndarray, scaled: np.ndarray, corrections: np.ndarray, errors: np.ndarray) -> float:
    """The log-likelihood of the values, up to a constant, with F and G integrated out."""
    kernel = np.exp(-0.5 * np.subtract.outer(scaled, scaled) ** 2)
    kernel *= _BINDER_SPREAD**2 + np.multiply.outer(corrections, corrections)
    kernel.flat[:: len(values) + 1] += errors**2
    # LAPACK itself: this runs 20,000 times on small matrices, where SciPy's checks would take most of the time.
    factor, failed = lapack.dpotrf(kernel.T, lower=True, clean=False, overwrite_a=True)
    if failed:
        return -np.inf
    whitened = lapack.dtrtrs(factor, values, lower=True)[0]
    return -whitened @ whitened / 2 - np.log(factor.diagonal()).sum()


def _interval(samples: Column) -> Interval:
    return Interval(*np.quantile(samples, [0.5, 0.05, 0.95]).tolist())
