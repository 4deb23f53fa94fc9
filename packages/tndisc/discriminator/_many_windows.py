"""Several models on many windows, as in a scan.

On a short window, a class's probability is Tr(O ρ) with dense matrices. Each model's O and each window's ρ is then made
once, in NumPy, where contracting the pairs would compile a program for each two bond dimensions.
"""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Complex, Float, Inexact

from tndisc.compile import ClassifierGates
from tndisc.tn_core import Window

from ._channels import PAULIS
from ._inference import probabilities
from ._observable import observable
from ._tensors import Tensors

_DENSE_SITES = 8
_DENSE_AMPLITUDES = 2**22  # χ² 2^L of one window: 64 MiB if complex


def window_probabilities(
    models: Sequence[Tensors | ClassifierGates], windows: Sequence[Window]
) -> Float[np.ndarray, "models windows classes"]:
    """`probabilities` of each model on each window, sooner than pair by pair. It cannot be traced.

    Args:
        models: Tensors or gates, all with the same number of classes.
        windows: Windows of one length, and of any bond dimensions.
    """
    if len(lengths := {window.length for window in windows}) != 1 or not models:
        raise ValueError("Expected one or more models, and one or more windows, all of the same length.")
    [length] = lengths
    if length > _DENSE_SITES or max(window.boundary.size for window in windows) * 2**length > _DENSE_AMPLITUDES:
        return np.array([[np.asarray(probabilities(model, window)) for window in windows] for model in models])
    operators = np.array([_operators(model, length) for model in models])
    weights = np.stack([(operators @ _density_matrix(window).ravel()).real for window in windows], axis=1)
    for model, table in zip(models, weights, strict=True):
        if isinstance(model, Tensors):  # postselected, and an input that never passes is a tie
            table[:] = np.abs(table) + 1e-100
            table /= table.sum(axis=1, keepdims=True)
    return weights.clip(0, 1)


def _operators(model: Tensors | ClassifierGates, length: int) -> Complex[np.ndarray, "classes entries"]:
    """The transpose of each class's observable, flattened."""
    left, sites, right, _ = observable(model, length)
    for site in sites[: length // 2]:
        left = np.tensordot(left, site, 1)
    for site in sites[length // 2 :][::-1]:
        right = np.tensordot(site, right, 1)
    operators = np.tensordot(left, right, 1)  # an axis of Pauli coefficients for each site
    for _site in range(length):
        operators = np.tensordot(operators, PAULIS, (1, 0))
    rows, columns = range(1, 2 * length, 2), range(2, 2 * length + 1, 2)
    return operators.transpose(0, *columns, *rows).reshape(len(operators), -1)


def _density_matrix(window: Window) -> Inexact[np.ndarray, "2**L 2**L"]:
    """`tn_core.density_matrix`, with nothing to compile."""
    block, *others = np.asarray(window.tensors)
    chi = len(block)
    for tensor in others:
        block = block.reshape(-1, chi) @ tensor.reshape(chi, -1)
    kets = block.reshape(chi, -1, chi).swapaxes(0, 1)
    return (kets @ np.asarray(window.boundary)).reshape(len(kets), -1) @ kets.reshape(len(kets), -1).conj().T
