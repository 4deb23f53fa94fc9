"""Inference with either form of the model, on any kind of input."""

import dataclasses
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Inexact

from tndisc._common.compiling import call_compiled
from tndisc.compile import ClassifierGates, HasGates, gates_of
from tndisc.manifold import require_x64
from tndisc.shots import Shots
from tndisc.tn_core import Window

from ._channels import Channels
from ._contraction import contract
from ._gates import Noise, channels_of, gate_channels, unitary_channels
from ._inputs import Inputs, ShotBatch, bloch_vectors, one_row_each, pack, paulis_of, window_of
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


def model_channels(
    model: Tensors | ClassifierGates | HasGates, noise: Noise | None, window: int, postselect: bool
) -> Channels:
    """A program apart from the contraction: every input shares this one, and every model of one χ the other."""
    require_x64()
    model = gates_of(model)
    if noise is not None and (postselect or isinstance(model, Tensors)):
        raise ValueError("Noise applies to the gates without postselection only.")
    if isinstance(model, ClassifierGates) and model.window != window:
        raise ValueError(f"The classifier reads {model.window} sites, but the input has {window}.")
    chi = len(model.R) if isinstance(model, Tensors) else 2**model.bond_qubits
    small = window * chi ** (4 if noise is None else 6) <= _SMALL
    return call_compiled(_channels, model, noise, optimise=not small, window=window, postselect=postselect)


def _contract(channels: Channels, inputs: Inputs) -> Float[Array, "*rows classes"]:
    needed = dataclasses.replace(channels, sites=channels.sites[:, :, : paulis_of(inputs)], shared=None)
    return jnp.clip(contract(needed, inputs), 0, 1)


def _answers(channels: Channels, inputs: Inputs) -> Float[Array, "*rows classes"]:
    small = sum(leaf.size for leaf in jax.tree.leaves(inputs)) * len(channels.prior) <= _SMALL
    return call_compiled(_contract, channels, inputs, optimise=not small)


def probabilities(
    model: Tensors | ClassifierGates | HasGates,
    inputs: Inputs | Shots | Inexact[ArrayLike, "rows sites 2"],
    *,
    postselect: bool = False,
    noise: Noise | None = None,
) -> Float[Array, "*rows classes"]:
    """The probability of each class in one run, by exact contraction. Works under `jit`, `vmap` and `grad`.

    Args:
        model: A trained `Model`, whose circuit is run; gates; or tensors, which always postselect.
        inputs: A shot table of the model's length; product states as amplitudes (`pack` them first if they are many);
            a window of an entangled state; or a stack of windows.
        postselect: Run the gates as in Fig. 3(b), which reproduces the tensors they were compiled from.
        noise: Run the gates with these errors.
    """
    inputs = pack(inputs) if isinstance(inputs, Shots) else inputs
    inputs = inputs if isinstance(inputs, Inputs) else _as_batch(jnp.asarray(inputs))
    return _answers(model_channels(model, noise, window_of(inputs), postselect), inputs)


def dense_probabilities(
    unitaries: Inexact[ArrayLike, "sites+1 dim dim"], n_classes: int, inputs: Inputs
) -> Float[Array, "*rows classes"]:
    """`probabilities` for a unitary at each site and one for the readout."""
    return _answers(call_compiled(unitary_channels, unitaries, optimise=False, n_classes=n_classes, n_paulis=4), inputs)


def window_probabilities(
    models: Sequence[Tensors | ClassifierGates | HasGates], windows: Sequence[Window]
) -> Float[np.ndarray, "models windows classes"]:
    """`probabilities` of each model on each window, as a NumPy array.

    Args:
        models: All with the same number of classes.
        windows: Windows of one length, and of any bond dimensions.
    """
    if len({window.length for window in windows}) != 1 or not models:
        raise ValueError("Expected one or more models, and one or more windows, all of the same length.")
    channels = [model_channels(model, None, windows[0].length, False) for model in models]
    return np.array([[np.asarray(_answers(each, window)) for window in windows] for each in channels])
