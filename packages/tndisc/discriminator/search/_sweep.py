"""Compiles a classifier one site after another, in the order of reading, for the least error of the whole.

Each site's circuit is fitted to the state that the circuits before it really leave, so it makes up for their faults.
It may end in any basis of the bond, at no cost in gates. Some bases make later sites cheaper than others, which shows
only later: so this is a beam search, in which several lines of circuits compete.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Inexact, Int

from tndisc.compile import Candidate, FormSolver, stack

from .._environments import Environments, Joint, leaving
from .._inputs import Examples
from ._layout import Parts

_TRIAL_STEPS, _FINAL_STEPS = 10, 20  # Newton steps for every candidate, and then for those that stay
_TRIALS = 2  # the new candidates of each line at a site
_READOUT_TRIALS = 4  # times as many for the readout, which has no neighbour like it
_SAME_VALUE = 1e-7  # two lines this close have found the same minimum


class _Line(NamedTuple):
    """The circuits of the sites read so far, and the state that they leave."""

    state: Joint
    circuits: tuple[Candidate, ...]


def _candidates(solver: FormSolver, line: _Line, own: Candidate | None, length: int, trials: int) -> list[Candidate]:
    """The circuits of the last two sites and any that this one had, then random ones and mutants in turn."""
    known = [solver.resized(each, length) for each in (*line.circuits[-2:], own) if each is not None]
    return known + [solver.mutated(known[-1]) if known and n % 2 else solver.random(length) for n in range(trials)]


def sweep(
    unitaries: Inexact[np.ndarray, "parts dim dim"],
    examples: Examples,
    lengths: Int[np.ndarray, " parts"],
    solver: FormSolver,
    width: int,
    start: Parts | None = None,
) -> Parts:
    """Circuits of these lengths in place of the unitaries, by a beam of `width` lines. `start` has known ones."""
    environments, readout = Environments(unitaries, examples), len(unitaries) - 1
    owns = [None] * len(unitaries) if start is None else [solver.of(each) for each in start.unstack()]
    lines = [_Line(environments.start, ())]
    for part in [*reversed(range(readout)), readout]:
        tried = []
        for line in lines:
            entering = environments.entering(part, line.state)
            form = environments.form(part, entering)
            form = np.ascontiguousarray(form.real if solver.is_real else form)
            trials = _TRIALS * (_READOUT_TRIALS if part == readout else 1)
            for each in _candidates(solver, line, owns[part], int(lengths[part]), trials):
                each = Candidate(each.draft) if part == readout else each  # nothing after it could undo a gauge
                tried.append((solver.fit(form, each, _TRIAL_STEPS), form, entering, line))
        tried.sort(key=lambda each: each[0].value)
        distinct = np.flatnonzero(np.diff([each[0].value for each in tried], prepend=-np.inf) > _SAME_VALUE)
        lines = []
        for found, form, entering, line in (tried[index] for index in distinct[:width]):
            found = solver.fit(form, found, _FINAL_STEPS)
            lines.append(_Line(leaving(entering, solver.matrix(found)), (*line.circuits, found)))
    *sites, last = min(lines, key=lambda line: line.circuits[-1].value).circuits
    return stack([solver.sequence(each) for each in [*reversed(sites), last]])
