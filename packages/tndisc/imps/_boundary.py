"""The boundary vector from which a short burn-in comes closest to the half-infinite chain (Algorithm 4).

The problem has a handful of unknowns, so it is solved in NumPy unless it is traced.
"""

from functools import partial
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Bool, Float, Inexact, PRNGKeyArray

from tndisc._common.checks import require_count
from tndisc._common.tracing import host_generator, require_x64

from ._state import InfiniteMPS, array_module, bond_densities, linear_algebra, transfer_through

_RESTARTS, _MAX_STEPS, _TOLERANCE = 16, 1000, 1e-8
# After this many steps only the lowest start is waited for: the others are crawling along flat valleys.
_PATIENCE = 60


class Boundary(eqx.Module):
    """`residual` is Algorithm 4's cost, the Frobenius distance left after the burn-in; `converged` says that the
    vector is at a minimum of it, which need not be zero."""

    vector: Inexact[Array, " chi"]
    residual: Float[Array, ""]
    converged: Bool[Array, ""]


def boundary_vector(state: InfiniteMPS, burn_in: int, key: PRNGKeyArray, *, length: int = 0) -> Boundary:
    """The unit vector to give to `window(state, length, boundary=..., burn_in=burn_in)`; real for a real state.

    `length` matters only for a cell of several sites, where it sets the site at which the burn-in ends.
    """
    require_x64()
    require_count("burn_in", burn_in, 0)
    require_count("length", length, 0)
    xp, chi = array_module(state, key), state.chi
    channel = transfer_through(state.tensors, range(length, length + burn_in))
    target = bond_densities(state.tensors)[length % state.cell]
    # For the unit vector `x @ basis` with real x, each entry of the difference from the target is a quadratic form.
    basis = np.kron([[1], [1j]], np.eye(chi)) if np.iscomplexobj(state.tensors) else np.eye(chi)
    forms = basis @ (channel.reshape(-1, chi, chi) - target.reshape(-1, 1, 1) * np.eye(chi)) @ basis.conj().T
    forms = xp.concatenate([forms.real, forms.imag]) if np.iscomplexobj(forms) else forms

    shape = _RESTARTS, len(basis)
    starts = host_generator(key).normal(size=shape) if xp is np else jax.random.normal(key, shape)
    found = _minimise(xp, (forms + forms.mT) / 2, starts)
    best = found.cost.argmin()
    results = xp.asarray(found.x)[best] @ basis, xp.sqrt(found.cost[best]), found.slope[best] <= _TOLERANCE
    return Boundary(*jax.device_put(results))


class _Points(NamedTuple):
    """Unit vectors x, with the cost Σ (x · form · x)² and its derivatives along the sphere."""

    x: Float[Any, "restarts n"]
    cost: Float[Any, " restarts"]
    gradient: Float[Any, "restarts n"]
    slope: Float[Any, " restarts"]  # the gradient's norm
    hessian: Float[Any, "restarts n n"]

    @classmethod
    def at(cls, xp: Any, forms: Float[Any, "forms n n"], x: Float[Any, "restarts n"]) -> "_Points":
        x = x / xp.linalg.norm(x, axis=1, keepdims=True)
        images = (x @ forms).swapaxes(0, 1)
        values = (images @ x[..., None])[..., 0]
        cost, tangent = (values**2).sum(1), np.eye(x.shape[1]) - x[:, None] * x[..., None]
        gradient = 4 * (values[:, None] @ images @ tangent)[:, 0]
        hessian = 8 * images.mT @ images + 4 * (xp.tensordot(values, forms, 1) - cost[:, None, None] * tangent)
        return cls(x, cost, gradient, xp.linalg.norm(gradient, axis=1), tangent @ hessian @ tangent)


def _minimise(xp: Any, forms: Float[Any, "forms n n"], starts: Float[Any, "restarts n"]) -> _Points:
    """A damped Newton descent from each start."""
    at = partial(_Points.at, xp, forms)
    solve_each = xp.vectorize(linear_algebra(xp).solve, signature="(n,n),(n)->(n)")

    def unfinished(state: tuple[_Points, Any, Any]) -> Any:
        now, _, steps = state
        moving = now.slope > _TOLERANCE
        return (moving.any() & (steps < _PATIENCE)) | (moving[now.cost.argmin()] & (steps < _MAX_STEPS))

    def step(state: tuple[_Points, Any, Any]) -> tuple[_Points, Any, Any]:
        now, damping, steps = state
        ridge = damping[:, None, None] * np.eye(starts.shape[1])
        trial = at(now.x - solve_each(now.hessian + ridge, now.gradient))
        # Near a minimum the decrease drowns in rounding before the gradient does.
        better = (trial.cost <= now.cost * (1 + 1e-12)) & (now.slope > _TOLERANCE)
        chosen = _Points._make(xp.where(better, new.T, old.T).T for new, old in zip(trial, now, strict=True))
        return chosen, xp.clip(damping * xp.where(better, 0.3, 4), 1e-13, 1e9), steps + 1

    state = at(starts), np.full(len(starts), 1.0), 0
    if xp is not np:
        return jax.lax.while_loop(unfinished, step, state)[0]
    while unfinished(state):
        state = step(state)
    return state[0]
