"""Tunes all the angles of a circuit on a long window of states, for the error of one run."""

from collections.abc import Iterable
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Int

from tndisc._common.compiling import quick_jit
from tndisc.compile import GateSequence, exact_length, pad, unitary
from tndisc.manifold import Euclidean, Solution, minimize

from .._batching import in_single_precision
from .._inputs import Examples
from .._unitaries import TOLERANCE, error_of, log_error
from ._layout import Parts

_FEWEST_SLOTS = 12


class Tuned(NamedTuple):
    """A circuit, the chance that one run of it is wrong, and the norm of the gradient of that chance's logarithm."""

    parts: Parts
    error: float
    residual: float

    @property
    def size(self) -> int:
        return self.parts.two_qubit_gates


def _descend(parts: Parts, examples: Examples, steps: Int[Array, ""]) -> Solution:
    of_site = None if len(parts.pairs) > examples.window else np.arange(examples.window) % (len(parts.pairs) - 1)

    def cost(angles: tuple[Array, Array]) -> Array:
        unitaries = jax.vmap(unitary)(GateSequence(parts.pairs, *angles, parts.gate_set))
        return log_error(unitaries, examples, of_site=of_site)

    return minimize(cost, (parts.first, parts.blocks), Euclidean(), max_steps=steps, tolerance=TOLERANCE)


def tuned(parts: Parts, examples: Examples, steps: int) -> Tuned:
    """The circuit after so many steps. If it has fewer parts than the window has sites, those share them in turn."""
    # It is padded to one of a few lengths, each of which is compiled once.
    slots = _FEWEST_SLOTS << ((max(parts.pairs.shape[1], 1) - 1) // _FEWEST_SLOTS).bit_length()
    parts = pad(parts, min(slots, exact_length(parts.n_qubits, parts.gate_set)))
    found = in_single_precision(quick_jit(_descend), parts, examples, steps)
    parts = GateSequence(parts.pairs, found.point[0], found.point[1], parts.gate_set)
    return Tuned(parts, float(error_of(found.value)), float(found.residual))


def ranked(circuits: Iterable[Tuned]) -> list[Tuned]:
    return sorted(circuits, key=lambda each: each.error)
