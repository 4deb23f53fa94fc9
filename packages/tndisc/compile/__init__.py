"""Gate sequences as data, the diagonal gauge, and greedy synthesis of isometries."""

from ._programs import ClassifierGates, SourceGates
from ._sequence import Gate, GateSequence, GateSet, pad, stack
from ._unitary import unitary

__all__ = ["ClassifierGates", "Gate", "GateSequence", "GateSet", "SourceGates", "pad", "stack", "unitary"]
