"""Cirq to TKET to the native gates of the H-series (PhasedX, Rz, ZZPhase), and back. All of it is offline.

TKET's extensions take seconds to import, so only the functions that need them do.
"""

import functools
from collections.abc import Mapping

import cirq
from pytket.circuit import Bit, Circuit, OpType, Qubit
from pytket.passes import BasePass, RebaseCustom, RemovePhaseOps, SequencePass, SquashRzPhasedX
from pytket.qasm import circuit_to_qasm_str

from ._squash import is_synthesised, squash

_NATIVE = {OpType.PhasedX, OpType.Rz, OpType.ZZPhase, OpType.Reset, OpType.Measure}


def to_tket(circuit: cirq.AbstractCircuit) -> Circuit:
    """The same gates in TKET: `LineQubit(i)` becomes `q[i]`, and the measurement `label_i` writes `label[i]`."""
    from pytket.extensions.cirq import cirq_to_tk

    keys = _checked_keys(circuit)
    try:
        converted = cirq_to_tk(circuit.unfreeze(copy=False))
    except NotImplementedError as error:
        raise ValueError(f"{error}. Decompose it into rotations and CNOTs.") from None
    # pytket-cirq makes bits without an index, and leaves gaps in `q`. The emulator and OpenQASM take neither.
    converted.rename_units({Bit(f"{key}_b"): Bit("label", bit) for bit, key in enumerate(keys)})
    for index in range(max((qubit.index[0] for qubit in converted.qubits), default=0)):
        converted.add_qubit(Qubit(index), reject_dups=False)
    return converted


def _checked_keys(circuit: cirq.AbstractCircuit) -> list[str]:
    """The measurement keys, bit 0 first, if a machine can take the circuit's qubits and measurements."""
    if not all(isinstance(qubit, cirq.LineQubit) and qubit.x >= 0 for qubit in circuit.all_qubits()):
        raise ValueError("Use LineQubit(0), LineQubit(1), ...: TKET would sort other qubits by their names as text.")
    gates = [op.gate for op in circuit.all_operations() if isinstance(op.gate, cirq.MeasurementGate)]
    keys = [f"label_{bit}" for bit in range(len(gates))]
    if sorted(gate.key for gate in gates) != sorted(keys) or any(gate.num_qubits() != 1 for gate in gates):
        raise ValueError(
            "A circuit for a machine must measure one qubit under each of the keys label_0, label_1, ..., and nothing "
            f"else (so no postselection); this one measures {', '.join(gate.key for gate in gates)}."
        )
    if any(any(gate.invert_mask) or gate.confusion_map for gate in gates):
        raise ValueError("pytket-cirq silently drops invert masks and confusion maps: apply an X gate instead.")
    return keys


def compile_native(circuit: cirq.AbstractCircuit, *, optimisation_level: int | None = None) -> Circuit:
    """The circuit in H-series gates. No qubit is renamed or swapped. Check the result against its source.

    Args:
        circuit: As for `to_tket`.
        optimisation_level: Run pytket-quantinuum's own pass at this level, 0 to 2. The default turns each CNOT into
            one ZZPhase and each run of rotations into one PhasedX. On synthesised circuits, which have no entangler
            to spare, that gives the gate counts of level 1 far sooner.
    """
    if optimisation_level not in (None, 0, 1, 2):
        raise ValueError(
            f"`optimisation_level` must be 0, 1, 2 or None, not {optimisation_level}: level 3 has miscompiled resets."
        )
    if cirq.is_parameterized(circuit):
        raise ValueError("The circuit has free symbols: give them values with `cirq.resolve_parameters`.")
    if optimisation_level is None and is_synthesised(circuit):
        _checked_keys(circuit)
        return squash(circuit)
    compiled = to_tket(circuit)
    (_direct_pass() if optimisation_level is None else _vendor_pass(optimisation_level)).apply(compiled)
    return compiled


def to_cirq(compiled: Circuit) -> cirq.Circuit:
    """A circuit from `compile_native` in Cirq, gate for gate, with its measurement keys restored."""
    qubits = {qubit: cirq.LineQubit(index) for index, qubit in enumerate(compiled.qubits)}
    operations = []
    for command in compiled.get_commands():
        kind = command.op.type
        if kind not in _NATIVE:
            raise ValueError(f"{kind.name} is no native gate of the H-series: use `compile_native` first.")
        # TKET keeps angles in [0, 4) half-turns; a machine takes the short way round.
        turns = [(float(angle) + 1) % 2 - 1 for angle in command.op.params]
        gate: cirq.Gate
        if kind == OpType.PhasedX:
            gate = cirq.PhasedXPowGate(exponent=turns[0], phase_exponent=turns[1])
        elif kind == OpType.Measure:
            gate = cirq.MeasurementGate(1, f"label_{command.bits[0].index[0]}")
        elif kind == OpType.Reset:
            gate = cirq.ResetChannel()
        else:
            gate = (cirq.ZPowGate if kind == OpType.Rz else cirq.ZZPowGate)(exponent=turns[0])
        operations.append(gate.on(*(qubits[qubit] for qubit in command.qubits)))
    return cirq.Circuit(operations)


def native_qasm(compiled: Circuit, *, registers: Mapping[str, int] | None = None) -> str:
    """A compiled circuit in Quantinuum's dialect of OpenQASM 2, optionally with `q` cut into named registers."""
    renamed = compiled.copy()
    if registers is not None:
        names = [Qubit(name, index) for name, size in registers.items() for index in range(size)]
        renamed.rename_units(dict(zip(compiled.qubits, names, strict=True)))
    return circuit_to_qasm_str(renamed, header="hqslib1")


def _vendor_pass(level: int) -> BasePass:
    from pytket.extensions.quantinuum import QuantinuumBackend, QuantinuumBackendCompilationConfig
    from pytket.extensions.quantinuum.backends.data import H2

    # H1 and H2 have the same gates. Given a machine's data, the backend does not load the emulator to list devices.
    config = QuantinuumBackendCompilationConfig(allow_implicit_swaps=False, preserve_qubit_names=True)
    return QuantinuumBackend("H2-1", compilation_config=config, data=H2).default_compilation_pass(level)


@functools.cache
def _direct_pass() -> BasePass:
    # Rebasing gates one by one is most of TKET's time, so Ry stays until the squash, which takes a whole run at once.
    cnot = Circuit(2).Ry(-0.5, 1).ZZPhase(0.5, 0, 1).Rz(-0.5, 0).Rz(-0.5, 1).Ry(0.5, 1).add_phase(-0.25)
    rebase = RebaseCustom(_NATIVE | {OpType.Ry}, cnot, lambda a, b, c: Circuit(1).Rz(c, 0).Rx(b, 0).Rz(a, 0))
    return SequencePass([rebase, SquashRzPhasedX(), RemovePhaseOps()])
