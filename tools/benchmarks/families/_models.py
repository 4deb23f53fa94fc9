"""Models that several families share."""

import numpy as np

from support import classical

from . import _samplers as systems
from ._samplers import alternating
from ._scans import Family, Sampler


def spin(bit: np.ndarray) -> np.ndarray:
    return 1 - 2 * bit


def ising(h: float) -> dict:
    return {"x": h, "zz": 1}


def ssh(stagger: float) -> Sampler:
    """Bonds 1 ± δ, in the middle of a long chain."""
    return systems.hopping_chain(
        200, lambda delta: {"hopping": 1 + delta * alternating(199), "potential": stagger * alternating(200)}, 32
    )


def lattice(name: str, span: tuple[float, float], critical: float | None = None, **couplings: float) -> Family:
    sampler = classical.potts if "levels" in couplings else classical.ising
    return Family(name, systems.monte_carlo(sampler, **couplings), span, critical, values=14)
