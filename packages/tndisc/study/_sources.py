"""The entangled inputs of a scan: infinite ground states, as windows to contract and as gates to run."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np

from tndisc import imps
from tndisc._common.progress import Progress, silent, ticker
from tndisc.compile import SourceGates, compile_source
from tndisc.manifold import require_x64
from tndisc.tn_core import Window

from ._hamiltonians import Hamiltonian, chain_family

_MAX_POINTS = 1000
_UNUSED_WEIGHT = 1e-8


def _trimmed(state: imps.InfiniteMPS) -> imps.InfiniteMPS:
    """The state without bond qubits that it does not use. Their tensors are arbitrary, and would cost many gates."""
    weights, bases = np.linalg.eigh(np.asarray(imps.fixed_points(state)))
    chi = state.chi
    while chi > 2 and weights[:, : -chi // 2].sum() < _UNUSED_WEIGHT:
        chi //= 2
    if chi == state.chi:
        return state
    kept = bases[..., -chi:]
    tensors = np.einsum("cax,caib,cby->cxiy", kept.conj(), state.tensors, np.roll(kept, -1, axis=0))
    left, _, right = np.linalg.svd(tensors.reshape(state.cell, 2 * chi, chi), full_matrices=False)
    return imps.InfiniteMPS(jax.device_put((left @ right).reshape(tensors.shape)))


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
        chains = [self._family(**{name: value}) for value in self.values.tolist()]
        tick = ticker(progress, f"infinite ground states, χ = {input_chi}", len(chains))
        found = imps.ground_state_scan(chains, input_chi, jax.random.key(seed), progress=tick)
        self._states = dict(zip(self.values.tolist(), found, strict=True))
        self._sources: dict[tuple[float, int], Any] = {}

    def ground_state(self, value: float) -> imps.GroundState:
        """The state at one of the values, or at another, which is then solved."""
        if value not in self._states:
            chain = self._family(**{self.name: value})
            self._states[value] = imps.ground_state(chain, self.input_chi, jax.random.key(self._seed))
        return self._states[value]

    def windows(self, length: int, values: Sequence[float]) -> list[Window]:
        """A window of the infinite chain at each value."""
        return [imps.window(self.ground_state(value).state, length) for value in values]

    def sources(self, length: int, values: Sequence[float]) -> list[SourceGates]:
        """The circuits that emit those windows, after a burn-in as long as the window and at least 6 sites."""
        missing = [value for value in values if (value, length) not in self._sources]
        tick = ticker(self._progress, "compiling the inputs", len(missing)) if missing else lambda: None
        key, burn_in = jax.random.key(self._seed), max(length, 6)
        for value in missing:
            state = _trimmed(self.ground_state(value).state)
            boundary = imps.boundary_vector(state, burn_in, key, length=length).vector
            gate_set: Any = "u3-cnot" if np.iscomplexobj(state.tensors) else "ry-cnot"
            self._sources[value, length] = compile_source(
                boundary, state.tensors, key, burn_in=burn_in, gate_set=gate_set
            )
            tick()
        return [self._sources[value, length].gates for value in values]
