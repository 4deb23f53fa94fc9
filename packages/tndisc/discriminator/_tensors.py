"""The isometric tensors R, G, D and C, and their training by Algorithm 1."""

import functools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact, PRNGKeyArray

from tndisc.manifold import Solution, Sphere, Stiefel, require_x64

from ._channels import Channels, as_vector, burn_in_state, site_map
from ._contraction import contract
from ._inputs import Examples, paulis_of
from ._optimizers import Optimizer, solver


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
    return Channels(as_vector(prior), jnp.broadcast_to(site, (window, *site.shape)), as_vector(effects), True)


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


# R, then G, D and C as the matrices with orthonormal columns that the optimiser moves.
_MANIFOLDS = (Sphere(), Stiefel(), Stiefel(), Stiefel())
_Point = tuple[Array, ...]


def _as_tensors(point: _Point, burn_in: int) -> Tensors:
    R, G, D, C = point
    chi = len(R)
    return Tensors(R, G.reshape(chi, 2, chi), D.conj().T.reshape(chi, 2, chi), C, burn_in)


def _as_point(tensors: Tensors) -> _Point:
    chi = len(tensors.R)
    return tensors.R, tensors.G.reshape(2 * chi, chi), tensors.D.reshape(chi, 2 * chi).conj().T, tensors.C


def _random_point(key: PRNGKeyArray, chi: int, n_classes: int, dtype: type) -> _Point:
    draws = Stiefel().random(key, (4, 2 * chi, chi), dtype)
    square = Stiefel().nearby(draws[2:, :chi])
    return square[0, :, 0], draws[0], draws[1], square[1, :, :n_classes]


def _algorithm_1(
    start: _Point, examples: Examples, burn_in: int, steps: Array, sweeps: int, optimizer: Optimizer
) -> Solution:
    """A joint round, then rounds of one tensor at a time."""

    def cost(point: _Point, free: Array) -> Array:
        # A frozen tensor gets no gradient, so one trace serves the joint round and every single-tensor round.
        held = tuple(jnp.where(flag, x, jax.lax.stop_gradient(x)) for flag, x in zip(free, point, strict=True))
        return classification_cost(_as_tensors(held, burn_in), examples)

    def one_round(point: _Point, free: Array) -> tuple[_Point, Solution]:
        budget = jnp.where(free.all(), steps, steps // 20)
        solution = solver(optimizer, _MANIFOLDS)(cost, point, (free,), max_steps=budget, tolerance=1e-5)
        return solution.point, solution

    plan = np.concatenate([np.ones((1, 4), bool), *[np.eye(4, dtype=bool)] * sweeps])
    point, rounds = jax.lax.scan(one_round, start, jnp.asarray(plan))
    residual = jnp.linalg.norm(rounds.residual[-4:])  # each of the last four rounds saw one tensor's gradient
    return Solution(_as_tensors(point, burn_in), rounds.value[-1], residual, rounds.steps.sum(), residual < 1e-3)


@functools.partial(jax.jit, static_argnames=("chi", "burn_in", "restarts", "sweeps", "optimizer"))
def _best_of(
    examples: Examples,
    key: PRNGKeyArray,
    steps: Array,
    chi: int,
    burn_in: int,
    restarts: int,
    sweeps: int,
    optimizer: Optimizer,
) -> Solution:
    def from_start(key: PRNGKeyArray) -> Solution:
        start = _random_point(key, chi, examples.n_classes, float if examples.is_real else complex)
        return _algorithm_1(start, examples, burn_in, steps, sweeps, optimizer)

    solutions = jax.vmap(from_start)(jax.random.split(key, restarts))
    return jax.tree.map(lambda x: x[jnp.nanargmin(solutions.value)], solutions)


def train_tensors(
    examples: Examples,
    chi: int,
    key: PRNGKeyArray,
    *,
    burn_in: int | None = None,
    restarts: int = 12,
    steps: int = 300,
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
    return _best_of(
        examples, key, steps, chi, examples.window if burn_in is None else burn_in, restarts, sweeps, optimizer
    )


@functools.partial(jax.jit, static_argnames="optimizer")
def refine_tensors(
    tensors: Tensors, examples: Examples, *, steps: int = 60, optimizer: Optimizer = "lbfgs"
) -> Solution:
    """Algorithm 1 from given tensors. They are the same at every site, so those of a short window can start a long."""
    require_x64()
    return _algorithm_1(_as_point(tensors), examples, tensors.burn_in, jnp.asarray(steps), 1, optimizer)
