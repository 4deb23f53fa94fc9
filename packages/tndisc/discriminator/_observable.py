"""What a model measures: the observable of each class, and its expansion in Pauli strings.

The chance that a circuit answers class k on the state ρ is Tr(O_k ρ), and O_k = Σ c_P P over the Pauli strings P.
The coefficients are a product of the model's matrices, so the largest can be found without listing all 4^L.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import ArrayLike, Float, Inexact

from tndisc._common.checks import require_count
from tndisc.compile import ClassifierGates, HasGates, gates_of
from tndisc.tn_core import Window

from ._channels import PAULIS
from ._gates import Noise
from ._inference import model_channels
from ._inputs import bloch_vectors
from ._tensors import Tensors

_LETTERS = "IXZY"
_BEAM = 4096  # the squared coefficients sum to at most 1, so this many prefixes hold every coefficient above 1/64
_CHUNK = 2**13  # product states at a time, which bounds the memory
_ROUNDING = 1e-12


class Observable(NamedTuple):
    """The observables of a model's classes, as a matrix product in the Pauli basis I, X, Z, Y.

    Attributes:
        left: The coefficient of σ_μ0 σ_μ1 … for class k is `left[k] @ sites[0, :, μ0] @ sites[1, :, μ1] … @ right`.
        sites: The matrices of each site.
        right: The vector at the right end.
        norm: In the place of `left[k]`, this gives the operator whose expectation divides those of the classes: the
            chance of passing the postselection, or without one the identity.
    """

    left: Float[np.ndarray, "classes bond"]
    sites: Float[np.ndarray, "sites bond 4 bond"]
    right: Float[np.ndarray, " bond"]
    norm: Float[np.ndarray, " bond"]


def observable(
    model: Tensors | ClassifierGates | HasGates, window: int, *, postselect: bool = False, noise: Noise | None = None
) -> Observable:
    """The observables whose expectations `probabilities` gives, for the same options, on `window` sites."""
    channels = jax.device_get(model_channels(model, noise, window, postselect))
    identity = np.eye(round(len(channels.prior) ** 0.5)).ravel()
    norm = channels.effects.sum(axis=0) if channels.postselected else identity
    return Observable(channels.effects, channels.sites.transpose(0, 3, 2, 1), channels.prior, norm)


def leading_strings(gates: ClassifierGates | HasGates, answer: int, count: int = 10) -> dict[str, float]:
    """The Pauli strings of largest coefficient in the observable of one answer, largest first, by a beam search.

    The result is exact up to seven sites. On longer windows it misses no coefficient above 1/64 in size.

    Args:
        gates: The circuit, run without postselection.
        answer: The number of the class.
        count: The most strings to return. A string has one letter a site, as in `IZXZII`.
    """
    require_count("count", count)
    gates = gates_of(gates)
    if answer not in range(gates.n_classes):
        raise ValueError(f"The circuit's answers are 0 to {gates.n_classes - 1}, not {answer}.")
    left, sites, right, _ = observable(gates, gates.window)
    # With a prefix's vector on both sides, these give the summed squares of all the coefficients that start so.
    grams = [np.outer(right, right)]
    for site in sites[:0:-1]:
        grams.append(np.tensordot(site @ grams[-1], site, ((1, 2), (1, 2))))

    strings, vectors = np.zeros((1, 0), int), left[answer, None]
    for site, gram in zip(sites, grams[::-1], strict=True):
        vectors = np.tensordot(vectors, site, 1).reshape(-1, len(right))
        kept = np.argsort(-np.sum(vectors @ gram * vectors, axis=1), kind="stable")[: max(_BEAM, count)]
        strings, vectors = np.column_stack([strings[kept // 4], kept % 4]), vectors[kept]
    found = zip(strings[:count], (vectors @ right).tolist(), strict=False)
    return {"".join(_LETTERS[m] for m in string): value for string, value in found if abs(value) > _ROUNDING}


def string_expectations(
    strings: Sequence[str], states: Inexact[ArrayLike, "rows sites 2"] | Window, weights: Float[ArrayLike, "*sums rows"]
) -> Float[np.ndarray, "*sums strings"]:
    """Weighted sums of the expectation of each Pauli string, over product states or over a stack of windows."""
    if isinstance(states, Window):
        pairs = zip(np.asarray(states.tensors), np.asarray(states.boundary), strict=True)
        return np.asarray(weights) @ [[_in_window(string, *pair) for string in strings] for pair in pairs]
    states, weights = np.asarray(states), np.asarray(weights)
    sums = np.zeros((*weights.shape[:-1], len(strings)))
    for start in range(0, len(states), _CHUNK):
        rows = slice(start, start + _CHUNK)
        bloch = np.ascontiguousarray(bloch_vectors(states[rows].astype(complex)).transpose(1, 2, 0))
        for index, string in enumerate(strings):
            factors = [
                site[_LETTERS.index(letter)] for site, letter in zip(bloch, string, strict=True) if letter != "I"
            ]
            sums[..., index] += weights[..., rows] @ functools.reduce(np.multiply, factors, bloch[0, 0])
    return sums


def _in_window(string: str, tensors: Inexact[np.ndarray, "sites chi 2 chi"], state: np.ndarray) -> float:
    # Y / i is real, and keeps a real window in real arithmetic. In canonical form, leading identities need no work.
    real_paulis = dict(zip(_LETTERS, [*PAULIS[:3].real, PAULIS[3].imag], strict=True))
    for tensor, letter in zip(tensors[::-1], string.lstrip("I")[::-1], strict=False):
        ket = real_paulis[letter] @ (tensor.reshape(-1, len(state)) @ state).reshape(tensor.shape)
        state = ket.reshape(len(state), -1) @ tensor.reshape(len(state), -1).conj().T
    return float((1j ** string.count("Y") * np.trace(state)).real)
