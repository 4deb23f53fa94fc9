"""The options of a search, their checks, and the defaults that follow from χ and the data."""

import math
from typing import NamedTuple

from tndisc._common.checks import require_count
from tndisc.compile import ClassifierGates, GateSet

from .._gates import Noise
from .._inputs import Examples, Expectations, ShotBatch
from .._losses import VoteLoss
from .._tensors import check_bond_dimension
from ._evolution import Schedule

_VOTE_RUNS = 101  # as in `f1_vote`
_FULL_EFFORT_ROWS = 256
_STATES_EFFORT = 2  # short windows of states have no shot noise to overfit, so a longer search keeps gaining


class _Defaults(NamedTuple):
    """What suits one bond dimension.

    Attributes:
        gates: The budget on six sites.
        single_run: The weight of the single-run term: larger raises the accuracy on the states and lowers `f1_vote`.
            One bond qubit can afford little of it, and three hardly need it.
        floor: See `VoteLoss`.
        lanes: The circuits in a batch: as many as stay within a core's cache.
        schedule: A large circuit depends less on its structure than on its start, so it gains little from mutants.
        loaded_sites: See `Mutator`. One bond qubit gains nothing by it, and a third site is better off with gates.
    """

    gates: int
    single_run: float
    floor: float
    lanes: int
    schedule: Schedule
    loaded_sites: int = 2


_DEFAULTS = {
    2: _Defaults(14, 0.08, 0.85, 8, Schedule(112, 20, 16), loaded_sites=0),
    4: _Defaults(30, 0.25, 1.0, 8, Schedule(48, 6, 32)),
    8: _Defaults(100, 0.1, 0.97, 4, Schedule(96, 4, 8, soft_vote=0.25, patience=2)),
    16: _Defaults(200, 0.1, 0.97, 2, Schedule(24, 2, 4, soft_vote=0.25, patience=2)),
}


class SearchOptions(NamedTuple):
    """The keywords of `search_circuit`, which documents them."""

    chi: int
    runs: int | None = None
    single_run: float | None = None
    floor: float | None = None
    max_gates: int | None = None
    gate_set: GateSet | None = None
    period: int | None = None
    noise: Noise | None = None
    effort: float = 1.0

    @property
    def defaults(self) -> _Defaults:
        return _DEFAULTS[min(self.chi, max(_DEFAULTS))]

    def default_budget(self, window: int) -> int:
        """In proportion to the number of parts, and beyond the table to χ."""
        return round(self.defaults.gates * max(1, self.chi // max(_DEFAULTS)) * (window + 1) / 7)

    def loss(self, examples: Examples) -> VoteLoss:
        runs = self.runs or (_VOTE_RUNS if isinstance(examples.inputs, ShotBatch) else 1)
        single_run = self.defaults.single_run if self.single_run is None else self.single_run
        floor = (self.defaults.floor if single_run else 0) if self.floor is None else self.floor
        return VoteLoss(float(runs), float(single_run), float(floor))

    def starts_dense(self, examples: Examples, start: ClassifierGates | None) -> bool:
        """Whether to train dense unitaries first: for one run on a long window of states, with free sites.

        Shots need the vote loss, which is no quadratic form. On short windows evolution does as well or better.
        """
        is_long = not isinstance(examples.inputs, ShotBatch | Expectations)
        return is_long and (self.runs or 1) == 1 and not self.floor and start is None and self.period is None

    def gates_for(self, examples: Examples) -> GateSet:
        """Complex rotations cost no two-qubit gate. At χ = 2 real ones are too few, and above it they are enough."""
        return self.gate_set or ("ry-cnot" if examples.is_real and self.chi > 2 else "u3-cnot")

    def schedule(self, examples: Examples) -> Schedule:
        """Many distinct inputs make each step slow, and mean few shots of each, which a long search would overfit."""
        effort = self.effort * min(1, math.sqrt(_FULL_EFFORT_ROWS / len(examples.weights)))
        effort *= _STATES_EFFORT if isinstance(examples.inputs, Expectations) else 1
        full = self.defaults.schedule
        return full._replace(starts=round(full.starts * effort), generations=round(full.generations * effort))

    def check(self, examples: Examples, start: ClassifierGates | None) -> None:
        check_bond_dimension(self.chi, examples.n_classes)
        if not all((examples.weights - examples.held_out).sum(axis=0) > 0):
            raise ValueError("Every class needs examples outside the validation split.")
        for name in "runs", "max_gates":
            if (value := getattr(self, name)) is not None and value < 1:
                raise ValueError(f"{name} must be at least 1; got {value}.")
        if not (0 < self.effort < math.inf and 0 <= (self.single_run or 0) < math.inf):
            raise ValueError(
                f"effort must be positive and single_run not negative; got {self.effort} and {self.single_run}."
            )
        if not 0 <= (self.floor or 0) <= 1:
            raise ValueError(f"floor is a probability, from 0 to 1; got {self.floor}.")
        expected = examples.window, self.chi, examples.n_classes
        if start is not None and (actual := (start.window, 2**start.bond_qubits, start.n_classes)) != expected:
            raise ValueError(f"The start must have (sites, χ, classes) = {expected}; got {actual}.")
        if self.period is not None:
            self._check_period(examples.window, start)

    def _check_period(self, window: int, start: ClassifierGates | None) -> None:
        require_count("period", self.period)
        if start is not None:
            raise ValueError("A start has its own circuit at each site, so it cannot be combined with a period.")
        if (self.period or 0) > window:
            raise ValueError(f"The period must not exceed the window's {window} sites; got {self.period}.")
        if (self.max_gates or math.inf) <= window:
            raise ValueError(
                f"A circuit shared by {window} sites takes a gate at each and one to read out: "
                f"max_gates must be at least {window + 1}; got {self.max_gates}."
            )
