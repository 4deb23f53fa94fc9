"""Dense training: a free unitary at each site, trained as the channel that it will be, with no postselection."""

import dataclasses
import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Inexact, Int, PRNGKeyArray

from tndisc._common.checks import require_count
from tndisc._common.compiling import call_compiled
from tndisc.compile import GateSequence, unitary
from tndisc.manifold import Solution, Sphere, Stiefel, minimize, require_x64

from ._contraction import contract
from ._gates import unitary_channels
from ._inputs import Examples, central_sites, paulis_of
from ._losses import Loss, RunLoss
from ._tensors import check_bond_dimension

# U_D of each site and then U_C, as in `ClassifierGates`. The bond starts in |0>.
Unitaries = Inexact[Array | np.ndarray, "sites+1 2*chi 2*chi"]

SMALLEST_ERROR = 1e-4  # an error below this is not worth more training or more gates
TOLERANCE = 1e-3  # the gradient norm of `log_error` at which a descent stops
_SHORT_SITES = 12  # long enough that a shared unitary must learn to keep what the bond holds
_ONE_RUN = RunLoss()
_FREED_STEPS = 150
_NUDGE = 0.02  # a classifier with an idle qubit is a saddle point
_PERIOD = 2  # every other start has two unitaries in turn, for an order that alternates


def log_error(
    unitaries: Unitaries, examples: Examples, loss: Loss = _ONE_RUN, of_site: Int[ArrayLike, " sites"] | None = None
) -> Float[Array, ""]:
    """The cost that is minimised. The error falls exponentially with the window, and its logarithm keeps one scale.

    Args:
        of_site: Which of the unitaries reads each site, if they share them.
    """
    channels = unitary_channels(jnp.asarray(unitaries), examples.n_classes, paulis_of(examples.inputs))
    if of_site is not None:
        channels = channels.repeated(of_site)
    return jnp.log(jnp.hypot(loss(contract(channels, examples.inputs), examples.weights), SMALLEST_ERROR))


def short_window(examples: Examples) -> Examples:
    """The central sites, on which shared unitaries and shared circuits are trained."""
    return dataclasses.replace(examples, inputs=central_sites(examples.inputs, _SHORT_SITES))


def error_of(cost: Float[Array, ""] | np.ndarray) -> Float[Array, ""]:
    """The inverse of `log_error`."""
    return abs(math.e ** (2 * cost) - SMALLEST_ERROR**2) ** 0.5


def _repeated(cell: Inexact[Array, "period+1 dim dim"], period: Int[ArrayLike, ""], sites: int) -> Unitaries:
    """The first `period` unitaries in turn along the sites, and then the last as the readout."""
    return cell[jnp.append(jnp.arange(sites) % period, _PERIOD)]


def _reachable(gaussians: Inexact[Array | np.ndarray, "*batch dim dim"]) -> Inexact[Array, "*batch dim dim"]:
    """Random unitaries that gates can reach: on three qubits or more, Ry and CNOT have determinant 1.

    Each is a product of one reflection for each row. On two qubits, half of them leave out the first.
    """

    def reflect(product: Array, normal: Array) -> tuple[Array, None]:
        return product - 2 * (product @ normal[..., None]) * normal[..., None, :].conj(), None

    normals = jnp.moveaxis(Sphere().nearby(jnp.asarray(gaussians)), -2, 0)
    if len(normals) == 4:
        normals = normals.at[0].multiply(normals[0, ..., :1].real > 0)
    identity = jnp.broadcast_to(jnp.eye(len(normals), dtype=normals.dtype), normals.shape[1:] + normals.shape[:1])
    return jax.lax.scan(reflect, identity, normals)[0]


def idle_unitaries(chi: int, sites: int) -> Unitaries:
    """They leave the bond alone, so a descent from them can learn from sites far from the centre."""
    return np.tile(np.eye(2 * chi), (sites + 1, 1, 1))


def dense_descent(
    starts: Inexact[Array | np.ndarray, "restarts 3 dim dim"],
    known: Inexact[Array | np.ndarray, "known sites+1 dim dim"],
    examples: Examples,
    steps: Int[Array, ""],
    loss: Loss = _ONE_RUN,
    *,
    finalists: int,
) -> Solution:
    """`train_unitaries` from Gaussian starts. The `known` classifiers join the finalists."""
    short = short_window(examples)

    def shared(start: tuple[Array, Array]) -> Solution:
        cell, period = start

        def cost(cell: Array) -> Array:
            return log_error(cell, short, loss, jnp.arange(short.window) % period)

        return minimize(cost, cell, Stiefel(), max_steps=steps, tolerance=TOLERANCE)

    periods = 1 + jnp.arange(len(starts)) % _PERIOD
    cells = jax.lax.map(shared, (_reachable(starts), periods))
    leaders = jnp.argsort(cells.value)[:finalists]
    lengthened = jax.vmap(_repeated, (0, 0, None))(cells.point[leaders], periods[leaders], examples.window)
    nudged = Stiefel().nearby(known + _NUDGE * starts[0, jnp.arange(examples.window + 1) % len(starts[0])])
    lengthened = jnp.concatenate([lengthened, nudged])
    count = len(lengthened)

    def free(pool: tuple[Array, Array], turn: Array) -> tuple[tuple[Array, Array], tuple[Array, ...]]:
        """Each finalist takes a turn, and the best a longer one. One loop for both is compiled once."""
        (points, values), is_last = pool, turn == count
        which, limit = jnp.where(is_last, jnp.argmin(values), turn), jnp.where(is_last, 4 * steps, steps)
        found = minimize(log_error, points[which], Stiefel(), (examples, loss), max_steps=limit, tolerance=TOLERANCE)
        pool = points.at[which].set(found.point), values.at[which].set(found.value)
        return pool, (which, found.value, found.residual, found.steps)

    (points, _), turns = jax.lax.scan(free, (lengthened, jnp.zeros(count)), jnp.arange(count + 1))
    best, value, residual = (each[-1] for each in turns[:3])
    return Solution(points[best], error_of(value), residual, turns[3].sum(), residual <= TOLERANCE)


def _freed(parts: GateSequence, examples: Examples) -> Float[Array, ""]:
    start = jax.vmap(unitary)(parts)
    return minimize(log_error, start, Stiefel(), (examples,), max_steps=_FREED_STEPS, tolerance=TOLERANCE).value


def freed_error(parts: GateSequence, examples: Examples) -> float:
    """The error of one run on a short window, once the circuits of the sites and the readout may be any unitaries."""
    return float(error_of(np.asarray(call_compiled(_freed, parts, examples, optimise=False))))


@functools.partial(jax.jit, static_argnames=("chi", "restarts", "finalists"))
def _from_key(
    examples: Examples, key: PRNGKeyArray, steps: Array, loss: Loss, chi: int, restarts: int, finalists: int
) -> Solution:
    starts = jax.random.normal(key, (restarts, _PERIOD + 1, 2 * chi, 2 * chi), float if examples.is_real else complex)
    return dense_descent(starts, idle_unitaries(chi, examples.window)[None], examples, steps, loss, finalists=finalists)


def train_unitaries(
    examples: Examples,
    chi: int,
    key: PRNGKeyArray,
    *,
    loss: Loss = _ONE_RUN,
    restarts: int = 16,
    finalists: int = 3,
    steps: int = 100,
) -> Solution:
    """The best classifier of this χ with no limit on its gates. Works under `jit` and `vmap`, over keys and examples.

    Each random start shares one unitary, or two in turn, along the 12 central sites. The best are repeated along the
    whole window, where every site then gets its own. The cost is linear in the window's length.

    Args:
        examples: States or shots. The unitaries are real if these are.
        loss: By default the chance that one run is wrong, with every class counted equally.
        finalists: How many of the starts go on to the whole window.
        steps: The evaluations for each start, and for each finalist. The best finalist gets four times as many more.

    Returns:
        A solution whose `point` is U_D of each site and then U_C, and whose `value` is their loss.
    """
    require_x64()
    check_bond_dimension(chi, examples.n_classes)
    for name, count in ("restarts", restarts), ("finalists", finalists), ("steps", steps):
        require_count(name, count, 1)
    return _from_key(examples, key, steps, loss, chi, restarts, finalists)
