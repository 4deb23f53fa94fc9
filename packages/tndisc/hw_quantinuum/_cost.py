"""What a circuit costs on the H-series and on Helios, by Quantinuum's published formula."""

from pytket.circuit import Circuit, OpType


def hqc(compiled: Circuit, shots: int) -> float:
    """The credits for one program from `compile_native`: 5 + shots (N1q + 10 N2q + 5 Nm) / 5000.

    Z rotations are free. Nm counts preparations, resets and measurements.
    """
    kinds = (OpType.PhasedX, OpType.ZZPhase, OpType.Reset, OpType.Measure)
    one, two, resets, measurements = (compiled.n_gates_of_type(kind) for kind in kinds)
    return 5 + shots * (one + 10 * two + 5 * (compiled.n_qubits + resets + measurements)) / 5000
