"""Algorithm 2: keep a circuit's structure, drop the postselection, and optimise its angles."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from tndisc.compile import ClassifierGates, HasGates, gates_of
from tndisc.manifold import Euclidean, Solution, require_x64

from ._contraction import contract
from ._gates import Noise, channels_of
from ._inputs import Examples, paulis_of
from ._losses import HingeLoss, Loss
from ._optimizers import Optimizer, solver

_PAPER_LOSS = HingeLoss()
TOLERANCE = 1e-4  # the gradient norm at which angles count as converged


def circuit_cost(
    gates: ClassifierGates | HasGates, examples: Examples, loss: Loss = _PAPER_LOSS, *, noise: Noise | None = None
) -> Float[Array, ""]:
    """Algorithm 2's cost: the loss of the circuit without postselection. It needs 64-bit floats."""
    require_x64()
    gates = gates_of(gates)
    if gates.window != examples.window:
        raise ValueError(f"The classifier reads {gates.window} sites, but the examples have {examples.window}.")
    channels = channels_of(gates, paulis_of(examples.inputs), noise)
    return loss(contract(channels, examples.inputs), jnp.asarray(examples.weights))


def descend(
    gates: ClassifierGates,
    examples: Examples,
    loss: Loss,
    steps: Int[ArrayLike, ""],
    noise: Noise | None,
    optimizer: Optimizer = "lbfgs",
) -> Solution:
    angles, structure = eqx.partition(gates, eqx.is_inexact_array)

    def cost(angles: ClassifierGates) -> Array:
        return circuit_cost(eqx.combine(angles, structure), examples, loss, noise=noise)

    solution = solver(optimizer, Euclidean())(cost, angles, max_steps=jnp.asarray(steps), tolerance=TOLERANCE)
    return eqx.tree_at(lambda s: s.point, solution, eqx.combine(solution.point, structure))


_descend = jax.jit(descend, static_argnames="optimizer")


def tune_angles(
    gates: ClassifierGates | HasGates,
    examples: Examples,
    *,
    loss: Loss = _PAPER_LOSS,
    steps: int = 600,
    noise: Noise | None = None,
    optimizer: Optimizer = "lbfgs",
) -> Solution:
    """Minimise Algorithm 2's cost, with every site's angles its own. Works under `jit` and `vmap`.

    Args:
        loss: By default the paper's hinge cost, with λ = 0.9 and η = 2.
        steps: The most evaluations of the cost. The paper's 30 epochs are up to 600.
        noise: Train with these errors.
        optimizer: `lbfgs`, `momentum` or any optax optimiser, as in `train_tensors`.

    Returns:
        A solution whose `point` is the tuned `ClassifierGates`.
    """
    require_x64()
    return _descend(gates_of(gates), examples, loss, steps, noise, optimizer)
