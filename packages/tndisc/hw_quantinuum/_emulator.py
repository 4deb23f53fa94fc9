"""Quantinuum's own local emulator, H1-1LE. It is always noiseless: the SDK ignores `noisy_simulation` for it."""

import importlib.util
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Int
from pytket.circuit import Bit, Circuit

if TYPE_CHECKING:
    from pytket.backends.backendresult import BackendResult

_QUBITS = 20


def require_emulator() -> None:
    """Raise ImportError, saying what to install, unless the emulator is there."""
    if importlib.util.find_spec("pytket_pecos") is None:
        raise ImportError("Quantinuum's emulator H1-1LE is not installed: run `pip install 'tndisc[emulator]'`.")


def emulate(compiled: Circuit, shots: int, *, seed: int) -> Int[np.ndarray, " labels"]:
    """How often each value of the label came up in `shots` runs of a circuit from `compile_native`."""
    from pytket.extensions.quantinuum import QuantinuumBackend  # slow to import

    require_emulator()
    if compiled.n_qubits > _QUBITS:
        raise ValueError(f"H1-1LE has {_QUBITS} qubits and this circuit needs {compiled.n_qubits}: use `exact`.")
    # The SDK refuses NumPy's integers.
    result = QuantinuumBackend("H1-1LE").run_circuit(compiled, n_shots=int(shots), seed=int(seed))
    return label_counts(result, compiled.n_bits)


def label_counts(result: "BackendResult", label_bits: int) -> Int[np.ndarray, " labels"]:
    """Counts by the label's value. Bits are asked for by name, since their default order is not ours to assume."""
    counts = np.zeros(2**label_bits, dtype=np.int64)
    for bits, count in result.get_counts([Bit("label", bit) for bit in range(label_bits)]).items():
        counts[sum(int(value) << place for place, value in enumerate(bits))] += count
    return counts
