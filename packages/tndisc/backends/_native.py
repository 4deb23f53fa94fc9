"""Circuits in a machine's own gates, each checked against its source before anyone may use it."""

import functools
from typing import NamedTuple

import cirq
from pytket.circuit import Circuit

from tndisc import hw_quantinuum

from ._backend import Cost, Request
from ._checks import check_same, size


class Native(NamedTuple):
    """One H-series circuit in both forms."""

    tket: Circuit
    gates: cirq.Circuit


# Pricing, running and running again (adaptive scans do) all need the same compilation.
@functools.lru_cache(maxsize=5000)
def native(circuit: cirq.FrozenCircuit) -> Native:
    compiled = hw_quantinuum.compile_native(circuit)
    gates = hw_quantinuum.to_cirq(compiled)
    check_same(circuit, gates, "TKET")
    return Native(compiled, gates)


@functools.lru_cache(maxsize=5000)
def native_cost(request: Request) -> Cost:
    compiled = native(request.circuit)
    price = sum(hw_quantinuum.hqc(compiled.tket, shots) for shots in request.programs)
    return Cost(compiled.tket.n_qubits, *size(compiled.gates), request.shots, float(price))
