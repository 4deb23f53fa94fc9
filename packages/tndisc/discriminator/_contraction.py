"""Class probabilities of product states and of entangled states."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Inexact, Int

from tndisc.tn_core import Window

from ._channels import PAULIS, Channels
from ._inputs import Expectations, Inputs, ShotBatch
from ._pauli_mpo import PauliMPO, final_states
from ._strings import string_effects, string_states, string_values

_STRING_SITES = 4  # Pauli strings are not rescaled, and their number grows fourfold with each site
_IN_BOUNDS: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


def _rescaled(state: Array, axes: tuple[int, ...] | None) -> Array:
    """Postselected weights would underflow on a long window, and only their ratios matter."""
    size = jnp.max(jnp.abs(jax.lax.stop_gradient(state)), axis=axes, keepdims=True)
    return state / jnp.where(size > 0, size, 1)


def _sweep(
    start: Float[Array, "k bond"],
    maps: Float[Array, "sites bond paulis bond"],
    bloch: Float[Array, "rows sites paulis"],
    rescale: bool,
    backwards: bool,
) -> Float[Array, "rows k bond"]:
    """Carry a state through sites from right to left, or effects `backwards` through them from left to right."""

    def step(carried: Array, site: tuple[Array, Array]) -> tuple[Array, None]:
        matrix, vector = site
        if backwards:
            carried = jnp.einsum("rkma,bma->rkb", carried[:, :, None, :] * vector[:, None, :, None], matrix)
        else:
            carried = jnp.sum(jnp.einsum("rkb,bma->rkma", carried, matrix) * vector[:, None, :, None], axis=2)
        return _rescaled(carried, (1, 2)) if rescale else carried, None

    starts = jnp.broadcast_to(start, (len(bloch), *start.shape))
    return jax.lax.scan(step, starts, (maps, bloch.swapaxes(0, 1)), reverse=not backwards)[0]


def _few_strings(half: Float[Array, "rows sites paulis"]) -> bool:
    """Whether it is cheaper to carry the bond through every Pauli string than through every distinct half."""
    rows, sites, n_paulis = half.shape
    return sites <= _STRING_SITES and n_paulis ** (sites - 1) <= rows


def _shot_weights(channels: Channels, batch: ShotBatch) -> Float[Array, "rows classes"]:
    middle = batch.left.shape[-2]
    left_maps, right_maps = jnp.split(channels.sites, [middle])

    def chunk(left: Array, right: Array, index: Int[Array, "rows 2"]) -> Array:
        if _few_strings(right):
            states = string_values(right) @ string_states(channels, middle)
        else:
            states = _sweep(channels.prior[None], right_maps, right, channels.postselected, False)[:, 0]
        if _few_strings(left):
            effects = jnp.einsum("bsk,ls->blk", string_effects(channels, middle), string_values(left))
        else:
            effects = _sweep(channels.effects, left_maps, left, channels.postselected, True).transpose(2, 0, 1)
        if len(left) * len(right) <= 16 * len(index):  # few halves: pairing them all is one matrix product
            pairs = (states @ effects.reshape(len(effects), -1)).reshape(len(right) * len(left), -1)
            return pairs.at[index[:, 1] * len(left) + index[:, 0]].get(**_IN_BOUNDS)
        return jnp.sum(effects.transpose(1, 2, 0)[index[:, 0]] * states[index[:, 1], None], axis=-1)

    if len(batch.index) == 1:
        return chunk(batch.left[0], batch.right[0], batch.index[0])
    weights = jax.lax.map(jax.checkpoint(lambda parts: chunk(*parts)), (batch.left, batch.right, batch.index))
    return weights.reshape(-1, weights.shape[-1])[: batch.rows]


def _expectation_weights(channels: Channels, inputs: Expectations) -> Float[Array, "rows classes"]:
    """The same meeting in the middle, with every Pauli string on each half."""
    effects = string_effects(channels, inputs.sites // 2)
    pairs = string_states(channels, inputs.sites // 2) @ effects.reshape(len(effects), -1)
    return inputs.values @ pairs.reshape(-1, effects.shape[-1])


def _window_weights(channels: Channels, window: Window) -> Float[Array, " classes"]:
    """Fig. 4: the state of both bond registers, as one real matrix of the input's bond for each model component."""

    def step(
        joint: Float[Array, "bond chi chi"], site: tuple[Array, Inexact[Array, "chi 2 chi"]]
    ) -> tuple[Array, None]:
        matrix, tensor = site
        emitted = jnp.einsum("xiy,byz,wjz->bijxw", tensor, joint, tensor.conj())
        # Re + Im of each Pauli component of the emitted site, computed from Re + Im of the state before it.
        parts = jnp.einsum("mji,bijxw->bmxw", PAULIS, emitted)
        joint = jnp.einsum("bmxw,bma->axw", parts.real - parts.imag.mT, matrix)
        return _rescaled(joint, None) if channels.postselected else joint, None

    start = channels.prior[:, None, None] * (window.boundary.real + window.boundary.imag)
    joint = jax.lax.scan(step, start, (channels.sites, window.tensors), reverse=True)[0]
    return channels.effects @ jnp.trace(joint, axis1=1, axis2=2)


def contract(channels: Channels, inputs: Inputs) -> Float[Array, "*rows classes"]:
    """The probability of each class, for a batch of shots, a window, or a stack of windows."""
    if len(channels.effects) == 2 and not channels.postselected:  # one class is enough: the other is the rest
        first = contract(dataclasses.replace(channels, effects=channels.effects[:1]), inputs)
        return jnp.concatenate([first, 1 - first], axis=-1)
    if isinstance(inputs, ShotBatch):
        weights = _shot_weights(channels, inputs)
    elif isinstance(inputs, Expectations):
        weights = _expectation_weights(channels, inputs)
    elif isinstance(inputs, PauliMPO):
        weights = final_states(channels, inputs) @ channels.effects.T
    elif inputs.boundary.ndim == 2:
        weights = _window_weights(channels, inputs)
    else:
        weights = jax.vmap(_window_weights, (None, 0))(channels, inputs)
    if channels.postselected:
        weights = (
            jnp.abs(weights) + 1e-100
        )  # rounding can leave a weight below zero; an input that never passes is a tie
        return weights / weights.sum(axis=-1, keepdims=True)
    return weights
