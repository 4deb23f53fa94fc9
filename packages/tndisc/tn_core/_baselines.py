"""The MPS models of Section II B, against which the discriminator is compared. They all read product states."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Inexact, Int, PRNGKeyArray

from tndisc._common.checks import require_count
from tndisc._common.tracing import host_generator

from ._mps import FiniteMPS, left_canonical
from ._transfer import transfer_left

States = Inexact[ArrayLike, "M L 2"]
T = TypeVar("T")


class MPSClassifier(eqx.Module):
    """The linear model: class l has the state <0| A0 ... A(L-1) |labels[l]>, where `labels[l]` is P^l |r>."""

    tensors: Inexact[Array, "L chi 2 chi"]
    labels: Inexact[Array, "classes chi"]


def _encode(tensors: Array, states: States) -> tuple[Inexact[Array, "M chi"], Float[Array, " M"]]:
    """<0| A0 ... A(L-1) with each state's bra on the physical legs, as a unit vector and the logarithm of its norm."""
    if np.shape(states)[1:] != (len(tensors), 2):
        raise ValueError(f"states must have shape [M, {len(tensors)}, 2] for this model, not {list(np.shape(states))}")
    bras = jnp.conj(states).swapaxes(0, 1)

    def absorb(vectors: Array, site: tuple[Array, Array]) -> tuple[Array, Array]:
        vectors = jnp.einsum("ma,aib,mi->mb", vectors, *site)
        weights = (vectors * vectors.conj()).real.sum(1) + jnp.finfo(vectors.dtype).tiny
        return vectors / jnp.sqrt(weights)[:, None], jnp.log(weights) / 2

    edge = jnp.zeros((bras.shape[1], tensors.shape[1]), jnp.result_type(tensors, bras)).at[:, 0].set(1)
    vectors, logs = jax.lax.scan(absorb, edge, (tensors, bras))
    return vectors, logs.sum(0)


@jax.jit
def log_likelihood(mps: FiniteMPS, states: States) -> Float[Array, ""]:
    """The mean of ln |<state|ψ>|² over product states."""
    vectors, logs = _encode(mps.tensors, states)
    return 2 * (logs + jnp.log(jnp.abs(vectors[:, 0]))).mean()


@jax.jit
def indicator(classifier: MPSClassifier, states: States) -> Inexact[Array, "M classes"]:
    """f_l = <ψ_l|state>. The predicted class is the one of largest |f_l|."""
    vectors, logs = _encode(classifier.tensors, states)
    return (vectors @ classifier.labels.T).conj() * jnp.exp(logs)[:, None]


def direct_sum_classifier(models: Sequence[FiniteMPS]) -> MPSClassifier:
    """The classifier whose indicator for class l is the overlap with `models[l]`, over the root of their number.

    Its bond is the direct sum of theirs, of dimension χ + χ' + ...
    """
    if len(models) < 2 or len({model.sites for model in models}) > 1:
        raise ValueError(f"give two or more models of one length, not of lengths {[model.sites for model in models]}")
    blocks = [np.asarray(model.tensors) for model in models]
    *offsets, bond = np.cumsum([0] + [block.shape[1] for block in blocks])
    tensors = np.zeros((models[0].sites, bond, 2, bond), np.result_type(*blocks))
    for offset, block in zip(offsets, blocks, strict=True):
        own = slice(offset, offset + block.shape[1])
        tensors[0, 0, :, own] = block[0, 0] / np.sqrt(len(models))
        tensors[1:, own, :, own] = block[1:]
    return MPSClassifier(jnp.asarray(tensors), jnp.asarray(np.eye(bond)[offsets]))


def fit_generative(
    states: States, chi: int, key: PRNGKeyArray, *, steps: int = 400
) -> tuple[FiniteMPS, Float[Array, " steps"]]:
    """The MPS of greatest `log_likelihood`, by Adam, and the negative log-likelihood before each step."""
    states = np.asarray(states)
    tensors, losses = _descend(_generative_loss, _start(key, states, chi, steps), (states,), steps)
    return left_canonical(tensors), losses


def fit_linear_classifier(
    states: States, classes: Int[ArrayLike, " M"], chi: int, key: PRNGKeyArray, *, steps: int = 400
) -> tuple[MPSClassifier, Float[Array, " steps"]]:
    """The linear model whose `indicator` is closest to 1 for each state's class and to 0 for the others.

    Classes count from 0. Also returns the mean squared error before each step of Adam.
    """
    states, classes = np.asarray(states), np.asarray(classes)
    tensors = _start(key, states, chi, steps)
    if classes.shape != states.shape[:1] or classes.dtype.kind not in "iu" or classes.min() < 0 or np.ptp(classes) == 0:
        raise ValueError("classes must hold one whole number from 0 up for each state, and at least two different ones")
    targets = np.eye(classes.max() + 1)[classes]
    start = MPSClassifier(jnp.asarray(tensors), jnp.zeros((targets.shape[1], chi), tensors.dtype))
    return _descend(_squared_error, start, (states, targets), steps)


def _generative_loss(tensors: Array, states: States) -> Array:
    def absorb(left: Array, tensor: Array) -> tuple[Array, Array]:
        left = transfer_left(tensor, left)
        return left / jnp.trace(left), jnp.log(jnp.trace(left).real)

    left, logs = jax.lax.scan(absorb, jnp.zeros_like(tensors[0, :, 0]).at[0, 0].set(1), tensors)
    return logs.sum() + jnp.log(left[0, 0].real) - log_likelihood(FiniteMPS(tensors), states)


def _squared_error(classifier: MPSClassifier, states: States, targets: Array) -> Array:
    errors = indicator(classifier, states) - targets
    return (errors * errors.conj()).real.sum(1).mean()


def _start(key: PRNGKeyArray, states: np.ndarray, chi: int, steps: int) -> np.ndarray:
    """Tensors near the identity on the bond, so that a long product neither vanishes nor explodes."""
    require_count("chi", chi, 1)
    require_count("steps", steps, 1)
    if states.ndim != 3 or states.shape[2] != 2 or not states.size:
        raise ValueError(f"states must have shape [M, L, 2], as from product_states, not {list(states.shape)}")
    noise = host_generator(key).normal(size=(2, states.shape[1], chi, 2, chi)) * 0.3 / np.sqrt(chi)
    return np.eye(chi)[:, None] * [[1.0], [0.5]] + noise[0] + (1j * noise[1] if np.iscomplexobj(states) else 0)


@eqx.filter_jit
def _descend(loss: Callable[..., Array], start: T, data: tuple[np.ndarray, ...], steps: int) -> tuple[T, Array]:
    import optax  # slow to load

    optimiser = optax.adam(optax.cosine_decay_schedule(0.1, steps))

    def step(carry: tuple[T, optax.OptState], _: None) -> tuple[tuple[T, optax.OptState], Array]:
        point, state = carry
        value, gradient = jax.value_and_grad(loss)(point, *data)
        updates, state = optimiser.update(jax.tree.map(jnp.conj, gradient), state)
        return (optax.apply_updates(point, updates), state), value

    (point, _), losses = jax.lax.scan(step, (start, optimiser.init(start)), length=steps)
    return point, losses
