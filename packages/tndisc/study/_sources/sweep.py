"""The infinite ground states of a Hamiltonian along one parameter, as windows to contract and as gates to run."""

import copy
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import jax
import numpy as np

from tndisc import imps
from tndisc._common.convergence import ConvergenceWarning, shortfall
from tndisc._common.progress import Progress, silent, ticker
from tndisc.compile import SourceGates, compile_source
from tndisc.manifold import require_x64
from tndisc.tn_core import Chain, Window

from .hamiltonians import Hamiltonian, chain_family

_MAX_POINTS = 1000

# An input circuit, and the ways in which it falls short.
Input = tuple[SourceGates, list[str]]


@dataclass(frozen=True, eq=False)
class Sweep:
    """A Hamiltonian along one parameter, whose infinite ground states a scan takes as input.

    Making one solves nothing. Each use solves what it needs and keeps nothing, so to use a sweep more than once, as
    for several models, keep what `solved` returns.

    Attributes:
        name: The parameter that varies, and `values` its values.
        fixed: The other parameters.
        input_chi: The bond dimension of the states; their circuits have at most log2 of it bond qubits.
        states: The ground states that `solved` has found, by value.
    """

    hamiltonian: Hamiltonian
    name: str
    values: Sequence[float] | np.ndarray
    _: KW_ONLY
    fixed: Mapping[str, float] | None = None
    input_chi: int = 4
    seed: int = 0
    progress: Progress = field(default=silent, repr=False)
    states: Mapping[float, imps.GroundState] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        require_x64()
        values = np.unique(np.asarray(self.values, float))
        if not (1 <= len(values) <= _MAX_POINTS and np.isfinite(values).all()):
            raise ValueError(f"a scan takes 1 to {_MAX_POINTS} finite values of {self.name}; got {len(values)}")
        if self.input_chi not in (2, 4, 8, 16):
            raise ValueError(f"the input's bond dimension must be a power of two from 2 to 16, not {self.input_chi}")
        vars(self).update(values=values, hamiltonian=chain_family(self.hamiltonian), fixed=dict(self.fixed or {}))
        self._chain(float(values[0]))  # which refuses a parameter that the Hamiltonian lacks

    def _chain(self, value: float) -> Chain:
        return chain_family(self.hamiltonian)(**{**(self.fixed or {}), self.name: value})

    def solved(self, others: Iterable[float] = ()) -> "Sweep":
        """A copy that holds the ground states at its values, and at any `others`."""
        key, states = jax.random.key(self.seed), dict(self.states)
        if not states:
            values = np.asarray(self.values).tolist()
            tick = ticker(self.progress, f"infinite ground states, χ = {self.input_chi}", len(values))
            found = imps.ground_state_scan(map(self._chain, values), self.input_chi, key, progress=tick)
            states = dict(zip(values, found, strict=True))
        states |= {v: imps.ground_state(self._chain(v), self.input_chi, key) for v in others if v not in states}
        solved = copy.copy(self)
        vars(solved).update(states=states)
        return solved

    def with_bond_dimension(self, chi: int) -> "Sweep":
        """The same sweep at another bond dimension."""
        return self if chi == self.input_chi else replace(self, input_chi=chi)

    def definition(self, value: float) -> list[Any]:
        """All that was asked of the state at a value, as strings and numbers: unlike the state, it never varies."""
        chain = self._chain(value)
        symmetry = str(chain.parity), str(chain.sector), chain.cell
        return [*chain.terms, chain.coefficients, *symmetry, self.input_chi, self.seed]

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence if a ground state did not converge."""
        unsettled = sorted(value for value, found in self.solved().states.items() if not found.converged)
        return tuple(
            shortfall("The infinite ground state did not converge", [f"{self.name} = {v:g}" for v in unsettled])
        )

    def ground_state(self, value: float) -> imps.GroundState:
        """The state at one of the values, or at any other."""
        return self.solved([value]).states[value]

    def windows(self, length: int, values: Sequence[float]) -> list[Window]:
        """A window of the infinite chain at each value, with its symmetries unbroken, as in simulated shots."""
        states = self.solved(values).states
        return [imps.bulk_window(states[value].state, length, self._chain(value)) for value in values]

    def sources(self, length: int, values: Sequence[float]) -> list[SourceGates]:
        """The circuits that emit those windows, after a burn-in as long as the window and at least 6 sites.

        Where a state breaks a symmetry, its circuit emits one of the copies that `windows` mixes. A circuit that falls
        short gives a `ConvergenceWarning`.
        """
        inputs = compile_inputs(self, length, values)
        for sentence in input_warnings(self, inputs):
            warnings.warn(sentence, ConvergenceWarning, stacklevel=2)
        return [inputs[value][0] for value in values]


def compile_inputs(sweep: Sweep, length: int, values: Sequence[float]) -> dict[float, Input]:
    """`Sweep.sources`, by value."""
    states, key, burn_in, inputs = sweep.solved(values).states, jax.random.key(sweep.seed), max(length, 6), {}
    tick = ticker(sweep.progress if len(values) else silent, "compiling the inputs", len(values))
    for value in values:
        state = imps.trim(states[value].state)
        boundary = imps.boundary_vector(state, burn_in, key, length=length)
        gate_set: Any = "u3-cnot" if np.iscomplexobj(state.tensors) else "ry-cnot"
        compiled = compile_source(boundary.vector, state.tensors, key, burn_in=burn_in, gate_set=gate_set)
        problems = ["The input circuit's boundary vector did not converge"] * (not boundary.converged)
        problems += ["The input circuit does not reach its ground state"] * (not compiled.converged)
        inputs[value] = compiled.gates, problems
        tick()
    return inputs


def input_warnings(sweep: Sweep, inputs: Mapping[float, Input]) -> list[str]:
    """A sentence for each way in which these circuits fall short."""
    places: dict[str, list[str]] = {}
    for value, (_, problems) in inputs.items():
        for problem in problems:
            places.setdefault(problem, []).append(f"{sweep.name} = {value:g}")
    return [sentence for problem in places for sentence in shortfall(problem, places[problem])]
