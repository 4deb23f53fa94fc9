"""Compiles dense unitaries one site after another, in the order of reading, for the least error of the whole.

Each site's circuit is fitted to the state that the circuits before it really leave, so it makes up for their faults.
It may end in any basis of the bond, at no cost in gates, since the next site has enough angles to undo that.
"""

import itertools

import numpy as np

from tndisc.compile import Candidate, FormSolver, stack

from .._environments import Environments, Form, leaving
from .._inputs import Examples
from .._unitaries import SMALLEST_ERROR, Unitaries
from ._layout import Parts

_STEPS = 25  # of Newton's method, for each candidate
_FRESH_STARTS, _READOUT_STARTS = 6, 6
_LOSS = 1e-3  # the share by which one site may raise the error, and which one gate of the readout must take off it


def _site(solver: FormSolver, form: Form, neighbours: list[Candidate], error: float) -> Candidate:
    """The first circuit that keeps the error, or else the best: from its neighbours' and then from random angles."""
    # On two qubits, real circuits of odd and of even length differ in their determinant.
    fresh = (solver.star(solver.exact_length - n % 2) for n in range(_FRESH_STARTS))
    tried = []
    for start in itertools.chain(neighbours, fresh):
        tried.append(solver.fit(form, start, _STEPS))
        if tried[-1].value <= _goal(error):
            break
    return min(tried, key=lambda each: each.value)


def _goal(error: float) -> float:
    return error + _LOSS * max(error, SMALLEST_ERROR)


def short_readout(solver: FormSolver, form: Form, known: list[Candidate], longest: int, error: float) -> Candidate:
    """Circuits of twice the length each time, until one keeps the error. The best competes with any known ones."""
    tried = []
    for length in (min(2**n - 1, longest) for n in range(1, longest.bit_length() + 1)):
        tried += [solver.fit(form, solver.random(length), _STEPS) for _ in range(_READOUT_STARTS)]
        if min(each.value for each in tried) <= _goal(error):
            break
    tried += [solver.fit(form, each, 0) for each in known]
    return min(tried, key=lambda each: each.value * (1 + _LOSS * each.draft.length))


def sweep(unitaries: Unitaries, error: float, examples: Examples, solver: FormSolver) -> Parts:
    """Circuits in place of the unitaries, which have this error."""
    environments, bond_qubits = Environments(np.asarray(unitaries), examples), solver.n_qubits - 1
    state, circuits = environments.start, list[Candidate]()
    for part in environments.reading_order:
        entering = environments.entering(part, state)
        if part == examples.window:
            found = short_readout(solver, environments.form(part, entering), [], solver.exact_length, error)
        elif len(circuits) < bond_qubits:  # the bond still has room for all that was read
            found = solver.loading(len(circuits))
        else:
            found = _site(solver, environments.form(part, entering), circuits[bond_qubits:][:-3:-1], error)
            error = found.value
        state = leaving(entering, solver.matrix(found))
        circuits.append(found)
    *sites, readout = map(solver.sequence, circuits)
    return stack([*reversed(sites), readout])
