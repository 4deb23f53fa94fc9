"""Whether a circuit for entangled states is worth running: its success beside a plain shot's, and beside the limit."""

from dataclasses import replace

import numpy as np

from tndisc import discriminator
from tndisc.compile import ClassifierGates
from tndisc.discriminator import Examples, Noise

from .._model.record import Comparison
from .options import machine_noise

_USUAL_MACHINE = "h2-1"
_SMALLEST_LEAD = 5e-4  # scores are shown to three digits


def _success(gates: ClassifierGates, examples: Examples, noise: Noise | None = None) -> float:
    table, weights = np.asarray(discriminator.probabilities(gates, examples.inputs, noise=noise)), examples.weights
    return float(np.mean(np.sum(weights * table, axis=0) / weights.sum(axis=0)))


def _sentence(circuit: float, plain: float, error: float) -> str:
    if abs(circuit - plain) <= max(2 * error, _SMALLEST_LEAD):
        return f"the circuit and a plain shot do equally well ({circuit:.3f} and {plain:.3f})"
    if circuit > plain:
        return f"the circuit beats a plain shot ({circuit:.3f} against {plain:.3f})"
    return f"a plain shot would do better than the circuit ({plain:.3f} against {circuit:.3f})"


def compared(
    gates: ClassifierGates, examples: Examples, *, dense_loss: float | None, helstrom: float | None, machine: str | None
) -> Comparison:
    """The comparison on these states, with no noise and under that of `machine`, by default H2-1."""
    machine = machine or _USUAL_MACHINE
    noise, quick = machine_noise(machine), replace(examples, inputs=discriminator.compressed(examples.inputs))
    plain = discriminator.plain_shot(quick, seed=0)
    misread = discriminator.plain_shot(quick, seed=0, basis=plain.basis, readout=noise.readout)
    circuit, noisy = _success(gates, examples), _success(gates, examples, noise)
    verdict = (
        f"With no noise, {_sentence(circuit, plain.success, plain.error)}. "
        f"Under {machine.upper()}'s noise, {_sentence(noisy, misread.success, misread.error)}."
    )
    return Comparison(
        circuit=circuit,
        dense=None if dense_loss is None else 1 - dense_loss,
        helstrom=helstrom,
        plain=plain.success,
        plain_error=plain.error,
        basis=plain.basis,
        machine=machine,
        noisy_circuit=noisy,
        noisy_plain=misread.success,
        verdict=verdict,
    )
