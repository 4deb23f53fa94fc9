"""A circuit that uses the whole bond with a few gates a site: four at χ = 4, and four more for each further qubit.

Pruning the compiled unitaries that far ruins them, since so few gates work only in a basis of the bond that suits all
the sites. So it is trained as the unitaries are: shared along a short window, repeated along the whole, and then freed.
"""

from typing import NamedTuple

import jax
import numpy as np

from tndisc.compile import FormSolver, GateSequence, stack, with_gate

from .._environments import forms
from .._inputs import Examples
from .._unitaries import short_window
from ._angles import Tuned, ranked, tuned
from ._layout import Parts, widened
from ._sweep import short_readout

_TRIAL_STEPS, _SHARED_STEPS, _FREED_STEPS, _FINAL_STEPS = 30, 70, 60, 200
_KEPT = 3  # one start in so many goes on after its trial
_FINALISTS = 4
_SAME_ERROR = 1e-3  # two cells whose errors differ by less than this share have found one minimum
_READOUT_GATES = 10  # while the cell is trained: with fewer, the best circuits for the sites are often missed
_KICK = 0.3  # in radians: a circuit with an idle qubit is at a minimum, and must be pushed out of it


class Thin(NamedTuple):
    """The circuit, and the cell from which it was freed: one part for all the sites, and one for the readout."""

    circuit: Tuned
    cell: Parts


def _random_cell(solver: FormSolver) -> Parts:
    lengths = 2 * (solver.n_qubits - 1), min(_READOUT_GATES, solver.exact_length)
    return stack([solver.sequence(solver.star(length)) for length in lengths])


def _wider_cell(cell: Parts, rng: np.random.Generator) -> Parts:
    """The cell with one more bond qubit, joined to the others by pairs of gates that nearly cancel."""

    def joined(part: GateSequence) -> GateSequence:
        position, partner = rng.integers([0, 1], [part.two_qubit_gates + 1, part.n_qubits]).tolist()
        return with_gate(part, position, (0, partner), rng, twice=True)

    site, readout = widened(cell).unstack()
    wider = stack([joined(joined(site)), joined(readout)])
    first, blocks = (angles + _KICK * rng.normal(size=angles.shape) for angles in (wider.first, wider.blocks))
    return GateSequence(wider.pairs, first, blocks, wider.gate_set)


def _with_short_readout(circuit: Tuned, examples: Examples, solver: FormSolver) -> Parts:
    *sites, own = [solver.of(each) for each in circuit.parts.unstack()]
    *_, (_, form) = forms(solver.matrices(circuit.parts), examples)
    readout = short_readout(solver, form, [own], own.draft.length, circuit.error)
    return stack([solver.sequence(each) for each in (*sites, readout)])


def thin_circuit(examples: Examples, solver: FormSolver, starts: int, smaller: Thin | None) -> Thin:
    """The best of so many starts, which are random or come from the next smaller χ. The examples are a `PauliMPO`."""
    short = short_window(examples)
    cells = (_random_cell(solver) if smaller is None else _wider_cell(smaller.cell, solver.rng) for _ in range(starts))
    leaders = ranked(tuned(cell, short, _TRIAL_STEPS) for cell in cells)[: -(-starts // _KEPT)]
    leaders = ranked(tuned(each.parts, short, _SHARED_STEPS) for each in leaders)

    def freed(cell: Parts) -> Thin:
        repeated = jax.tree.map(lambda array: array.repeat([examples.window, 1], axis=0), cell)
        return Thin(tuned(repeated, examples, _FREED_STEPS), cell)

    errors = np.array([each.error for each in leaders])
    distinct = np.flatnonzero(np.diff(errors, prepend=-1) > _SAME_ERROR * errors)[:_FINALISTS]
    best = min((freed(leaders[index].parts) for index in distinct), key=lambda each: each.circuit.error)
    return Thin(tuned(_with_short_readout(best.circuit, examples, solver), examples, _FINAL_STEPS), best.cell)
