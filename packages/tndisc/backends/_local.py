"""Backends that run on this computer: they need no account, cost nothing and keep no records."""

import abc
import functools
from collections.abc import Callable

import cirq
import numpy as np
from jaxtyping import Float

from tndisc._common.progress import StageProgress
from tndisc.circuits import NoiseModel, label_probabilities

from ._backend import Backend, Cost, Outcome, Request, checked_requests
from ._checks import simulated


class _Local(Backend):
    def __init__(self, name: str, description: str, seed: int) -> None:
        self.name, self.description = name, description
        self._random = np.random.default_rng(seed)

    @abc.abstractmethod
    def _outcome(self, request: Request) -> Outcome: ...

    def _run(self, requests: list[Request], progress: StageProgress) -> list[Outcome]:
        if self.dry_run and self._plan is not None:
            raise self._dry_run([requests, *(checked_requests(*ahead[:2]) for ahead in self._plan.ahead())])
        outcomes = []
        for request in requests:
            outcomes.append(self._outcome(request))
            progress(len(outcomes), len(requests))
        return outcomes

    def _cost(self, request: Request) -> Cost:
        from ._native import native_cost

        return native_cost(request)


class Simulator(_Local):
    """Draws shots from the exact distribution of the circuit as it is, or of its compiled form."""

    def __init__(self, name: str, description: str, seed: int, noise: NoiseModel, *, compiled: bool) -> None:
        super().__init__(name, description, seed)
        self._noise, self.h_series = noise, compiled

    def _outcome(self, request: Request) -> Outcome:
        probabilities = (_as_compiled if self.h_series else simulated)(request.circuit, self._noise).copy()
        return Outcome(self._random.multinomial(request.shots, probabilities), None, probabilities)


class Emulator(_Local):
    """One of Quantinuum's emulators, which runs the compiled circuit shot by shot."""

    h_series = True

    def __init__(self, name: str, description: str, seed: int, emulate: Callable[..., np.ndarray]) -> None:
        super().__init__(name, description, seed)
        self._emulate = emulate

    def _outcome(self, request: Request) -> Outcome:
        from ._native import native

        counts = np.zeros(2**request.label_bits, dtype=np.int64)
        for shots in request.programs:
            counts += self._emulate(native(request.circuit).tket, shots, seed=int(self._random.integers(2**31)))
        return Outcome(counts)


@functools.lru_cache(maxsize=256)
def _as_compiled(circuit: cirq.FrozenCircuit, noise: NoiseModel) -> Float[np.ndarray, " labels"]:
    from ._native import native

    return label_probabilities(native(circuit).gates, noise=noise)
