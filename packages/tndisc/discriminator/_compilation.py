"""From trained tensors to a classifier circuit."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import PRNGKeyArray

from tndisc.compile import ClassifierGates, GateSet, compile_classifier, stack

from ._tensors import Tensors


class CompiledTensors(NamedTuple):
    """The gates that stand for a discriminator's tensors.

    Attributes:
        residual: The largest squared distance of a circuit from its tensor.
        converged: Whether that is within the compiler's tolerance.
    """

    gates: ClassifierGates
    residual: float
    converged: bool


def compile_tensors(
    tensors: Tensors, window: int, key: PRNGKeyArray, *, gate_set: GateSet | None = None, **options: Any
) -> CompiledTensors:
    """Gauge and compile the tensors. With postselection the gates do what the tensors do; without, they need tuning.

    Args:
        window: The number of sites, each of which gets a copy of U_D.
        gate_set: By default `ry-cnot` for real tensors and `u3-cnot` for complex ones.
        options: For `compile.compile_classifier`: the tolerance, connectivity, time budget and so on.
    """
    gate_set = gate_set or ("u3-cnot" if np.iscomplexobj(tensors.D) else "ry-cnot")
    found = compile_classifier(tensors.R, tensors.G, tensors.D, tensors.C, key, gate_set=gate_set, **options)
    parts = found.boundary, found.prior, found.site, found.readout
    boundary, prior, site, readout = (part.sequence for part in parts)
    gates = ClassifierGates(boundary, prior, stack([site] * window), readout, tensors.burn_in, tensors.C.shape[1])
    return CompiledTensors(gates, max(part.residual for part in parts), found.converged)
