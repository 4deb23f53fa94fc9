"""What every backend offers, and the checks on what it is asked."""

from __future__ import annotations

import abc
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from tndisc._common.progress import StageProgress, silent

if TYPE_CHECKING:
    import cirq

Shots = int | Sequence[int] | np.ndarray

MAX_PROGRAM_SHOTS = 10_000  # A machine takes no more at once: a larger request goes as several programs.


class Outcome(NamedTuple):
    """What came of one circuit.

    Attributes:
        counts: How often each value of the label came up; `None` if no shot came back.
        problem: Why some or all of the shots are missing; `None` if none is.
        probabilities: The exact distribution behind the counts, which only a local simulator knows.
    """

    counts: Int[np.ndarray, " labels"] | None
    problem: str | None = None
    probabilities: Float[np.ndarray, " labels"] | None = None


class Cost(NamedTuple):
    """The size and price of one circuit, as the machine receives it.

    Attributes:
        one_qubit_gates: Without Z rotations, which are free.
        hqc: Quantinuum's credits for all the shots. A local backend gives what an H-series machine would charge, and
            IonQ gives `None`.
    """

    qubits: int
    one_qubit_gates: int
    two_qubit_gates: int
    resets: int
    measurements: int
    shots: int
    hqc: float | None


class Backend(abc.ABC):
    """Something that runs circuits. Get one from `open_backend`.

    Attributes:
        name: The name it was opened with.
        description: What it is in a few words, which say so if it is a simulation.
        paid: Whether running costs money or credits.
        h_series: Whether circuits are compiled to the gates of Quantinuum's H-series before they run.
    """

    name: str
    description: str
    paid: bool = False
    h_series: bool = False

    def run(
        self, circuits: Iterable[cirq.AbstractCircuit], shots: Shots, *, progress: StageProgress | None = None
    ) -> list[Outcome]:
        """Run each circuit. Every call gives new shots, independent of those of earlier calls.

        Args:
            circuits: Circuits of `tndisc.circuits`, or any that measure only `label_0`, `label_1`, ...
            shots: One number for all, or one a circuit. A circuit with 0 shots is not sent.
            progress: Called with the number of circuits finished and the number in all.
        """
        return self._run(_requests(circuits, shots), progress or silent)

    def cost(self, circuits: Iterable[cirq.AbstractCircuit], shots: Shots) -> list[Cost]:
        """The size and price of what `run` would send. This submits nothing and needs no account."""
        return [self._cost(request) for request in _requests(circuits, shots)]

    @abc.abstractmethod
    def _run(self, requests: list[Request], progress: StageProgress) -> list[Outcome]: ...

    @abc.abstractmethod
    def _cost(self, request: Request) -> Cost: ...

    def __repr__(self) -> str:
        return f"<Backend {self.name}: {self.description}>"


class Request(NamedTuple):
    circuit: cirq.FrozenCircuit
    shots: int
    label_bits: int

    @property
    def programs(self) -> list[int]:
        """The shots of each program that a machine would run."""
        return [min(MAX_PROGRAM_SHOTS, left) for left in range(self.shots, 0, -MAX_PROGRAM_SHOTS)]


def _requests(circuits: Iterable[cirq.AbstractCircuit], shots: Shots) -> list[Request]:
    import cirq

    circuits = list(circuits)
    if not all(isinstance(circuit, cirq.AbstractCircuit) for circuit in circuits):
        raise ValueError("`circuits` must be a list of Cirq circuits: put a single circuit in a list.")
    counts = np.asarray(shots)
    whole = counts.size == 0 or (counts.dtype.kind in "iu" and counts.min() >= 0)
    if not whole or counts.shape not in ((), (len(circuits),)):
        raise ValueError(
            f"`shots` must be a whole number that is not negative, or one such for each of the {len(circuits)} "
            f"circuits, not {shots!r}."
        )
    requests = []
    for circuit, count in zip(circuits, np.broadcast_to(counts, len(circuits)), strict=True):
        keys = {op.gate.key for op in circuit.all_operations() if isinstance(op.gate, cirq.MeasurementGate)}
        if not keys or keys != {f"label_{bit}" for bit in range(len(keys))}:
            raise ValueError(
                f"A backend runs circuits that measure label_0, label_1, ... and nothing else, not {sorted(keys)}. "
                "Simulate a postselected circuit with `tndisc.circuits.label_probabilities`."
            )
        requests.append(Request(circuit.freeze(), int(count), len(keys)))
    return requests
