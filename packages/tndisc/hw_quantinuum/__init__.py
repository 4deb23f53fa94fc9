"""Cirq circuits on Quantinuum's machines: compile through TKET, price, emulate, and submit through Nexus."""

from ._cost import hqc
from ._emulator import emulate, require_emulator
from ._helios import emulate_helios
from ._helios import require_guppy as require_guppy
from ._native import compile_native, native_qasm, to_cirq, to_tket
from ._nexus import NexusDevice

__all__ = [
    "NexusDevice",
    "compile_native",
    "emulate",
    "emulate_helios",
    "hqc",
    "native_qasm",
    "require_emulator",
    "to_cirq",
    "to_tket",
]
