"""The entangled inputs of a scan: infinite ground states, as windows to contract and as gates to run."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np

from tndisc import imps
from tndisc._common.convergence import shortfall
from tndisc._common.progress import Progress, silent, ticker
from tndisc.compile import SourceCompilation, SourceGates, compile_source
from tndisc.manifold import require_x64
from tndisc.tn_core import Chain, Window

from ._hamiltonians import Hamiltonian, chain_family

_MAX_POINTS = 1000


def solving_stage(input_chi: int) -> str:
    return f"infinite ground states, χ = {input_chi}"


class Sweep:
    """The infinite ground states along one parameter. Make it once, and scan any number of models over it.

    Args:
        name: The parameter that varies, and `values` its values.
        fixed: The other parameters.
        input_chi: The bond dimension of the states; their circuits have at most log2 of it bond qubits.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        name: str,
        values: Sequence[float] | np.ndarray,
        *,
        fixed: Mapping[str, float] | None = None,
        input_chi: int = 4,
        seed: int = 0,
        progress: Progress = silent,
    ) -> None:
        require_x64()
        self.name, self.values, self.input_chi = name, np.unique(np.asarray(values, float)), input_chi
        if not (1 <= len(self.values) <= _MAX_POINTS and np.isfinite(self.values).all()):
            raise ValueError(f"a scan takes 1 to {_MAX_POINTS} finite values of {name}; got {len(self.values)}")
        if input_chi not in (2, 4, 8, 16):
            raise ValueError(f"the input's bond dimension must be a power of two from 2 to 16, not {input_chi}")
        self._family = functools.partial(chain_family(hamiltonian), **(fixed or {}))
        self._seed, self._progress = seed, progress
        self._others: dict[int, Sweep] = {}
        chains = [self._chain(value) for value in self.values.tolist()]
        tick = ticker(progress, solving_stage(input_chi), len(chains))
        found = imps.ground_state_scan(chains, input_chi, jax.random.key(seed), progress=tick)
        self._states = dict(zip(self.values.tolist(), found, strict=True))
        self._windows: dict[tuple[float, int], Window] = {}
        self._sources: dict[tuple[float, int], tuple[imps.Boundary, SourceCompilation]] = {}

    def _chain(self, value: float) -> Chain:
        return self._family(**{self.name: value})

    def with_bond_dimension(self, chi: int) -> "Sweep":
        """The same sweep at another bond dimension, which is solved once."""
        if chi != self.input_chi and chi not in self._others:
            options: dict[str, Any] = {"input_chi": chi, "seed": self._seed, "progress": self._progress}
            self._others[chi] = Sweep(self._family, self.name, self.values, **options)
        return self._others.get(chi, self)

    def definition(self, value: float) -> list[Any]:
        """All that was asked of the state at a value, as strings and numbers: unlike the state, it never varies."""
        chain = self._chain(value)
        return [
            *chain.terms,
            chain.coefficients,
            str(chain.parity),
            str(chain.sector),
            chain.cell,
            self.input_chi,
            self._seed,
        ]

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each kind of failure, among all that has been solved or compiled so far."""
        states, sources = dict(self._states), dict(self._sources)  # another thread may be adding to them
        failures = {
            "The infinite ground state did not converge": {v for v, found in states.items() if not found.converged},
            "The input circuit's boundary vector did not converge": {
                value for (value, _), (boundary, _) in sources.items() if not boundary.converged
            },
            "The input circuit does not reach its ground state": {
                value for (value, _), (_, compiled) in sources.items() if not compiled.converged
            },
        }
        places = {problem: [f"{self.name} = {v:g}" for v in sorted(values)] for problem, values in failures.items()}
        return tuple(sentence for problem in places for sentence in shortfall(problem, places[problem]))

    def ground_state(self, value: float) -> imps.GroundState:
        """The state at one of the values, or at another, which is then solved."""
        if value not in self._states:
            self._states[value] = imps.ground_state(self._chain(value), self.input_chi, jax.random.key(self._seed))
        return self._states[value]

    def windows(self, length: int, values: Sequence[float]) -> list[Window]:
        """A window of the infinite chain at each value, with its symmetries unbroken, as in simulated shots."""
        for value in values:
            if (value, length) not in self._windows:
                state = self.ground_state(value).state
                self._windows[value, length] = imps.bulk_window(state, length, self._chain(value))
        return [self._windows[value, length] for value in values]

    def sources(self, length: int, values: Sequence[float]) -> list[SourceGates]:
        """The circuits that emit those windows, after a burn-in as long as the window and at least 6 sites.

        Where a state breaks a symmetry, its circuit emits one of the copies that `windows` mixes.
        """
        missing = [value for value in values if (value, length) not in self._sources]
        tick = ticker(self._progress, "compiling the inputs", len(missing)) if missing else lambda: None
        key, burn_in = jax.random.key(self._seed), max(length, 6)
        for value in missing:
            state = imps.trim(self.ground_state(value).state)
            boundary = imps.boundary_vector(state, burn_in, key, length=length)
            gate_set: Any = "u3-cnot" if np.iscomplexobj(state.tensors) else "ry-cnot"
            compiled = compile_source(boundary.vector, state.tensors, key, burn_in=burn_in, gate_set=gate_set)
            self._sources[value, length] = boundary, compiled
            tick()
        return [self._sources[value, length][1].gates for value in values]
