"""Inference with either form of the model, on any kind of input."""

import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Inexact

from tndisc._common.compiling import call_compiled
from tndisc.compile import ClassifierGates
from tndisc.manifold import require_x64

from ._channels import Channels
from ._contraction import contract
from ._gates import Noise, channels_of, gate_channels
from ._inputs import Inputs, ShotBatch, bloch_vectors, one_row_each, paulis_of, window_of
from ._tensors import Tensors, tensor_channels

_SMALL = 50_000  # array entries: a program this small runs in about a millisecond without being optimised


def _as_batch(states: Array) -> ShotBatch:
    """Product states as a batch without looking for repeats, which traced arrays do not allow."""
    if states.ndim != 3 or states.shape[2] != 2:
        raise ValueError(f"Product states must have shape [rows, sites, 2]; got {list(states.shape)}.")
    return one_row_each(bloch_vectors(states))


def _channels(model: Tensors | ClassifierGates, noise: Noise | None, window: int, postselect: bool) -> Channels:
    if isinstance(model, Tensors):
        return tensor_channels(model, window, 4)
    return gate_channels(model, 4, postselect=True) if postselect else channels_of(model, 4, noise)


def model_channels(model: Tensors | ClassifierGates, noise: Noise | None, window: int, postselect: bool) -> Channels:
    """A program apart from the contraction: every input shares this one, and every model of one χ the other."""
    chi = len(model.R) if isinstance(model, Tensors) else 2**model.bond_qubits
    small = noise is None and window * chi**4 <= _SMALL
    return call_compiled(_channels, model, noise, optimise=not small, window=window, postselect=postselect)


def _contract(channels: Channels, inputs: Inputs) -> Float[Array, "*rows classes"]:
    needed = dataclasses.replace(channels, sites=channels.sites[:, :, : paulis_of(inputs)], shared=None)
    return jnp.clip(contract(needed, inputs), 0, 1)


def probabilities(
    model: Tensors | ClassifierGates,
    inputs: Inputs | Inexact[ArrayLike, "rows sites 2"],
    *,
    postselect: bool = False,
    noise: Noise | None = None,
) -> Float[Array, "*rows classes"]:
    """The probability of each class in one run, by exact contraction. Works under `jit`, `vmap` and `grad`.

    Args:
        model: The tensors (always with postselection), or the gates.
        inputs: Product states as amplitudes (`pack` them first if they are many), a window of an entangled state,
            or a stack of windows.
        postselect: Run the gates as in Fig. 3(b), which reproduces the tensors they were compiled from.
        noise: Run the gates with these errors.
    """
    require_x64()
    inputs = inputs if isinstance(inputs, Inputs) else _as_batch(jnp.asarray(inputs))
    window = window_of(inputs)
    if noise is not None and (postselect or isinstance(model, Tensors)):
        raise ValueError("Noise applies to the gates without postselection only.")
    if isinstance(model, ClassifierGates) and model.window != window:
        raise ValueError(f"The classifier reads {model.window} sites, but the input has {window}.")
    channels = model_channels(model, noise, window, postselect)
    small = sum(leaf.size for leaf in jax.tree.leaves(inputs)) * len(channels.prior) <= _SMALL
    return call_compiled(_contract, channels, inputs, optimise=not small)
