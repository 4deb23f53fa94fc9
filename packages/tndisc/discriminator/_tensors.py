"""The isometric tensors R, G, D and C, and their training by Algorithm 1."""

import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Inexact, Int, PRNGKeyArray

from tndisc.manifold import Solution, Stiefel, require_x64

from ._channels import Channels, as_vector, burn_in_state, site_map
from ._contraction import contract
from ._inputs import Examples, paulis_of
from ._optimizers import Optimizer, batch_solver


class Tensors(eqx.Module):
    """The discriminator with postselection.

    Attributes:
        R: The boundary state, of unit norm.
        G: The prior's generator, G[α, i, β] = <α, i|U_G|β, 0>: an isometry from β.
        D: The reader of one site, D[α, i, β] = <α, 0|U_D|β, i>: the adjoint of an isometry from α.
        C: Orthonormal columns, C[α, ℓ] = <ℓ|U_C|α, 0>.
        burn_in: N_b, how many times G is applied.
    """

    R: Inexact[Array, "*batch chi"]
    G: Inexact[Array, "*batch chi 2 chi"]
    D: Inexact[Array, "*batch chi 2 chi"]
    C: Inexact[Array, "*batch chi classes"]
    burn_in: int = eqx.field(static=True)


def tensor_channels(tensors: Tensors, window: int, n_paulis: int) -> Channels:
    prior = burn_in_state(tensors.R, tensors.G, tensors.burn_in)
    site = site_map(tensors.D.transpose(0, 2, 1)[:, None], n_paulis)
    effects = jnp.einsum("al,bl->lab", tensors.C.conj(), tensors.C)
    sites = jnp.broadcast_to(site, (window, *site.shape))
    return Channels(as_vector(prior), sites, as_vector(effects), True, shared=site)


def classification_cost(tensors: Tensors, examples: Examples) -> Float[Array, ""]:
    """Algorithm 1: the mean of (Σ ρ_ℓℓ - 2 ρ_correct) / Σ ρ_ℓℓ. It needs 64-bit floats."""
    require_x64()
    channels = tensor_channels(tensors, examples.window, paulis_of(examples.inputs))
    return jnp.sum(examples.weights * (1 - 2 * contract(channels, examples.inputs))) / jnp.sum(examples.weights)


def check_bond_dimension(chi: int, n_classes: int) -> None:
    if chi < 2 or chi & (chi - 1):
        raise ValueError(f"χ must be a power of two, at least 2, since the bond is made of qubits; got {chi}.")
    if n_classes > chi:
        raise ValueError(f"{n_classes} classes need χ ≥ {n_classes}, since the bond carries the answer; got χ = {chi}.")


# R, G, D† and C as matrices with orthonormal columns, padded with zeros to one stack: one QR then retracts them all.
Point = Inexact[Array | np.ndarray, "*starts 4 2*chi chi"]

_TOLERANCE = 1e-5  # the gradient norm at which a round stops
_CONVERGED = 1e-3  # the one that counts as converged: single-tensor rounds are too short to reach the tolerance
JOINT_STEPS = 300  # the default length of the round over all tensors
_STEPS_PER_SINGLE_STEP = 20


class _PaddedIsometries(Stiefel):
    """The manifold of a `Point`. Projection leaves the padding zero by itself; QR would fill in its columns."""

    n_classes: int = eqx.field(static=True)

    def nearby(self, array: Any) -> Array:
        return super().nearby(array) * _entries(array.shape[-1], self.n_classes)


def _entries(chi: int, n_classes: int) -> Bool[np.ndarray, "4 2*chi chi"]:
    """Which entries of a `Point` are no padding."""
    used = np.ones((4, 2 * chi, chi), bool)
    used[[0, 3], chi:] = used[0, :, 1:] = used[3, :, n_classes:] = False
    return used


def _as_tensors(point: Point, n_classes: int, burn_in: int) -> Tensors:
    (R, G, D, C), chi = jnp.unstack(point), point.shape[-1]
    return Tensors(R[:chi, 0], G.reshape(chi, 2, chi), D.conj().T.reshape(chi, 2, chi), C[:chi, :n_classes], burn_in)


def _as_point(tensors: Tensors) -> Point:
    chi = len(tensors.R)
    matrices = tensors.R[:, None], tensors.G.reshape(2 * chi, chi), tensors.D.reshape(chi, 2 * chi).conj().T, tensors.C
    return jnp.stack([jnp.pad(x, [(0, 2 * chi - x.shape[0]), (0, chi - x.shape[1])]) for x in matrices])


def algorithm_1(
    starts: Point, examples: Examples, steps: Int[ArrayLike, ""], *, burn_in: int, sweeps: int, optimizer: Optimizer
) -> Solution:
    """A joint round, then rounds of one tensor at a time, from each start; the solution of lowest cost.

    The starts may be any numbers, such as Gaussian ones: a descent begins by retracting its start.
    """
    manifold = _PaddedIsometries(examples.n_classes)
    solve_each = batch_solver(optimizer, manifold)

    def one_round(points: Array, free: Bool[Array, " 4"]) -> tuple[Array, tuple[Array, Array, Array]]:
        def cost(point: Point) -> Array:
            # A frozen tensor gets no gradient, so one trace serves the joint round and every single-tensor round.
            held = jnp.where(free[:, None, None], point, jax.lax.stop_gradient(point))
            return classification_cost(_as_tensors(held, examples.n_classes, burn_in), examples)

        budget = jnp.where(free.all(), steps, jnp.floor_divide(steps, _STEPS_PER_SINGLE_STEP))
        found = solve_each(cost, points, max_steps=budget, tolerance=_TOLERANCE)
        return found.point, (found.value, found.residual, found.steps)

    plan = np.concatenate([np.ones((1, 4), bool), *[np.eye(4, dtype=bool)] * sweeps])
    starts = starts * _entries(starts.shape[-1], examples.n_classes)
    points, (values, residuals, counts) = jax.lax.scan(one_round, jnp.asarray(starts), jnp.asarray(plan))  # type: ignore[var-annotated,arg-type]
    best = jnp.nanargmin(values[-1])
    residual = jnp.linalg.norm(residuals[-4:, best])  # each of the last four rounds saw one tensor's gradient
    tensors = _as_tensors(points[best], examples.n_classes, burn_in)
    return Solution(tensors, values[-1, best], residual, counts[:, best].sum(), residual < _CONVERGED)


@functools.partial(jax.jit, static_argnames=("chi", "restarts", "burn_in", "sweeps", "optimizer"))
def _from_key(examples: Examples, key: PRNGKeyArray, steps: Array, chi: int, restarts: int, **plan: Any) -> Solution:
    starts = jax.random.normal(key, (restarts, 4, 2 * chi, chi), float if examples.is_real else complex)
    return algorithm_1(starts, examples, steps, **plan)


def train_tensors(
    examples: Examples,
    chi: int,
    key: PRNGKeyArray,
    *,
    burn_in: int | None = None,
    restarts: int = 12,
    steps: int = JOINT_STEPS,
    sweeps: int = 1,
    optimizer: Optimizer = "lbfgs",
) -> Solution:
    """Minimise Algorithm 1's cost: a joint round over all tensors, then rounds over one tensor at a time.

    The tensors are real if the examples are. Works under `jit` and `vmap`, over keys and examples alike.

    Args:
        burn_in: N_b; by default the window's length, as in the paper.
        restarts: How many random starts run, as one batch. The cost has local minima.
        steps: The evaluations in the joint round; a single-tensor round gets a twentieth of them.
        sweeps: How many times each tensor gets a round of its own.
        optimizer: `lbfgs`; `momentum`, the paper's Riemannian descent; or any optax optimiser for flat space, such as
            `optax.adam(0.05)`, which is then kept on the manifolds. Reuse the object: each new one is a new trace.

    Returns:
        The solution of lowest cost. Its `point` is the `Tensors`.
    """
    require_x64()
    check_bond_dimension(chi, examples.n_classes)
    if min(restarts, steps, sweeps) < 1:
        raise ValueError(f"restarts, steps and sweeps must be at least 1; got {restarts}, {steps} and {sweeps}.")
    burn_in = examples.window if burn_in is None else burn_in
    return _from_key(examples, key, steps, chi, restarts, burn_in=burn_in, sweeps=sweeps, optimizer=optimizer)


@functools.partial(jax.jit, static_argnames="optimizer")
def refine_tensors(
    tensors: Tensors, examples: Examples, *, steps: int = 60, optimizer: Optimizer = "lbfgs"
) -> Solution:
    """Algorithm 1 from given tensors. They are the same at every site, so those of a short window can start a long."""
    require_x64()
    return algorithm_1(
        _as_point(tensors)[None], examples, steps, burn_in=tensors.burn_in, sweeps=1, optimizer=optimizer
    )
