"""Gate sequences as data, the diagonal gauge, and greedy synthesis of isometries."""

# Names imported "as" themselves serve the other packages, and are not public.
from ._draft import inverse
from ._gauge import diagonal_gauge
from ._holographic import ClassifierCompilation, SourceCompilation, compile_classifier, compile_source
from ._isometry import compile_isometry
from ._moves import with_gate, without_gate
from ._part import Compilation
from ._programs import ClassifierGates, SourceGates
from ._programs import HasGates as HasGates
from ._programs import gates_of as gates_of
from ._quadratic import Candidate as Candidate
from ._quadratic import FormSolver as FormSolver
from ._quadratic import exact_length as exact_length
from ._sequence import Gate, GateSequence, GateSet, identity, pad, stack
from ._unitary import evolve, unitary

__all__ = [
    "ClassifierCompilation",
    "ClassifierGates",
    "Compilation",
    "Gate",
    "GateSequence",
    "GateSet",
    "SourceCompilation",
    "SourceGates",
    "compile_classifier",
    "compile_isometry",
    "compile_source",
    "diagonal_gauge",
    "evolve",
    "identity",
    "inverse",
    "pad",
    "stack",
    "unitary",
    "with_gate",
    "without_gate",
]
