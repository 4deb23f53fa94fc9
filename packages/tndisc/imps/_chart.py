"""Coordinates around left-canonical tensors, and the energy in them.

A change of A moves the state in proportion to the Schmidt values, which span many decades. These coordinates are
scaled by ρ^(-1/2), so that distances in them are nearly those between states, and they leave out the gauge.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Inexact

from tndisc._common import linalg
from tndisc.manifold import Stiefel

from ._energy import finite_range_energy
from ._state import solve_fixed_points

# Small enough to leave the energy unbiased, and large enough to keep a cat state's gradient finite.
_DAMPING = 1e-12
# Limits to the Schmidt weight below which all directions get one scale.
_LOWEST_FLOOR, _HIGHEST_FLOOR = 1e-14, 0.1

Coordinates = Inexact[Array, "cell chi chi"]


class Chart(NamedTuple):
    """The tensors at x are the isometries nearest to `centre + complement @ x @ scale`."""

    centre: Inexact[Array, "cell 2*chi chi"]
    complement: Inexact[Array, "cell 2*chi chi"]
    scale: Inexact[Array, "cell chi chi"]

    @classmethod
    def around(cls, tensors: Inexact[Array, "cell chi 2 chi"], residual: Float[ArrayLike, ""]) -> "Chart":
        """The chart whose origin is `tensors`, which lie about `residual` from a minimum."""
        cell, chi = tensors.shape[:2]
        centre = tensors.reshape(cell, 2 * chi, chi)
        complement = linalg.qr(jnp.pad(centre, [(0, 0), (0, 0), (0, chi)]))[0][..., chi:]
        densities = solve_fixed_points(tensors, _DAMPING, refine=False)
        weights, vectors = linalg.eigh(jnp.roll(densities, -1, axis=0))
        # Schmidt values below the present error mean nothing yet, so they must not set the scale.
        floor = jnp.clip((10 * residual) ** 2, _LOWEST_FLOOR, _HIGHEST_FLOOR)
        return cls(centre, complement, vectors.conj().mT * jax.lax.rsqrt(jnp.abs(weights) + floor)[..., None])

    def tensors(self, x: Coordinates) -> Inexact[Array, "cell chi 2 chi"]:
        cell, chi = x.shape[:2]
        return Stiefel().retract(self.centre, self.complement @ x @ self.scale).reshape(cell, chi, 2, chi)

    def energy(self, x: Coordinates, mpo: Inexact[Array, "D D 2 2"], reach: int) -> Float[Array, ""]:
        """The energy per site at x, under terms of at most `reach` sites."""
        tensors = self.tensors(x)
        return finite_range_energy(tensors, solve_fixed_points(tensors, _DAMPING, refine=False), mpo, reach)
