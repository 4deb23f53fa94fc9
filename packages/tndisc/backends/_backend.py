"""What every backend offers, and the checks on what it is asked."""

from __future__ import annotations

import abc
import contextlib
import functools
import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from tndisc._common.progress import StageProgress, silent
from tndisc._common.stops import DryRun, Stop

from ._plan import Ahead, Plan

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
        hqc: Quantinuum's credits for all the shots. A local backend gives what an H-series machine would charge;
            IonQ and `offline` give `None`.
    """

    qubits: int
    one_qubit_gates: int
    two_qubit_gates: int
    resets: int
    measurements: int
    shots: int
    hqc: float | None


class Quote(NamedTuple):
    """The most that one call of `run` would come to, if none of it is recorded yet.

    Attributes:
        jobs: The jobs that would be submitted; 0 if the backend submits none.
        price: IonQ's own estimate for all of them, in `currency`. It has a minimum charge for each circuit, unless a
            bill or the option `billing` shows that one for each job will do.
        problem: Why there is no price, where `Backend.cost` gives none either.
    """

    jobs: int
    price: float | None = None
    currency: str | None = None
    problem: str | None = None


class Purpose(NamedTuple):
    """What a circuit is for, which stays the same when its angles are optimised again.

    Attributes:
        text: For people, such as "h = 0.5".
        inputs: All else that decides the circuit: strings, numbers and arrays that were given, not computed.
    """

    text: str
    inputs: Sequence[Any]

    def digest(self, *context: Any) -> str:
        """A hash of the purpose, blind to the last digits of its numbers."""
        parts = [self.text, *self.inputs, *context]
        plain = [part if isinstance(part, str) else [f"{x + 0:.9g}" for x in np.ravel(part).tolist()] for part in parts]
        return hashlib.sha256(json.dumps(plain).encode()).hexdigest()[:32]


class Earlier(NamedTuple):
    """How release 0.1, which kept no circuits, asked for the same ones in one call. Its jobs are found by this.

    Attributes:
        shots: Those of each circuit.
        first_call: The circuits of the command's first call, if they are the same in every release and had these shots.
        before: The number of circuits that the command sent from the start of that call up to these.
    """

    shots: Sequence[int]
    first_call: Sequence[cirq.Circuit] = ()
    before: int = 0


class CountsPending(Stop):
    """Raised by the backend `offline` until each circuit that it wrote has its counts.

    Attributes:
        folder: The run folder.
        missing: The IDs of the circuits that have none yet.
    """

    def __init__(self, folder: Path, missing: Sequence[str], circuits: int) -> None:
        listed = ", ".join(missing[:3]) + ", ..." * (len(missing) > 3)
        message = (
            f"Counts are missing for {len(missing)} of {circuits} circuit(s): {listed}. Run each "
            f"{folder / 'circuits' / 'ID.qasm'} for the shots that {folder / 'circuits.json'} lists, save its counts, "
            f'such as {{"0": 48, "1": 52}}, in {folder / "counts" / "ID.json"}, and run the same command again.'
        )
        super().__init__(message, 1, {"complete": False, "run_dir": str(folder), "missing": list(missing)})
        self.folder, self.missing = folder, tuple(missing)


class Rehearsal(Stop):
    """Raised by a syntax checker such as `nexus:H2-1SC` in place of counts, since it answers every shot with zeros.

    Attributes:
        problems: What it said of each circuit that it did not accept.
        hqc: Quantinuum's own price for the circuits on the machine, if it stated one.
    """

    def __init__(self, backend: str, problems: Sequence[str | None], hqc: float | None) -> None:
        self.problems, self.hqc = tuple(f"Circuit {i}: {text}" for i, text in enumerate(problems) if text), hqc
        accepted = len(problems) - len(self.problems)
        price = "" if hqc is None else f", and prices them at {hqc:,.2f} HQC on {backend.removesuffix('SC')}"
        message = f"The syntax checker accepted {accepted} of {len(problems)} circuit(s){price}. Nothing was charged."
        details = {"backend": backend, "rehearsal": True, "accepted": accepted, "hqc": hqc, "warnings": self.problems}
        super().__init__(" ".join([message, *self.problems[:3]]), 1 if self.problems else 0, details)


class Backend(abc.ABC):
    """Something that runs circuits. Get one from `open_backend`.

    Attributes:
        name: The name it was opened with.
        description: What it is in a few words, which say so if it is a simulation.
        paid: Whether running costs money or credits.
        h_series: Whether circuits are compiled to the gates of Quantinuum's H-series before they run.
        dry_run: Whether `run` raises `DryRun` with the price, and runs nothing.
    """

    name: str
    description: str
    paid: bool = False
    h_series: bool = False
    dry_run: bool = False

    # What a `Plan` works with.
    _plan: Plan | None = None
    _position: Any = None  # What has been handed out, for a backend that can hand the same shots out again.
    _retry: bool = False
    _notify: Callable[[str], object] = staticmethod(silent)

    def run(
        self, circuits: Iterable[cirq.AbstractCircuit], shots: Shots, *, progress: StageProgress | None = None
    ) -> list[Outcome]:
        """Run each circuit. Every call gives new shots, independent of those of earlier calls.

        Args:
            circuits: Circuits of `tndisc.circuits`, or any that measure only `label_0`, `label_1`, ...
            shots: One number for all, or one a circuit. A circuit with 0 shots is not sent.
            progress: Called with the number of circuits finished and the number in all.

        Raises:
            CountsPending: From `offline`, while counts are missing.
            Rehearsal: From a syntax checker.
            LimitReached: From a paid backend, if the price would pass a limit.
            DryRun: If the backend was opened with `dry_run`.
        """
        with contextlib.nullcontext() if self._plan else Plan(self):
            return self._run(checked_requests(circuits, shots), progress or silent)

    def cost(self, circuits: Iterable[cirq.AbstractCircuit], shots: Shots) -> list[Cost]:
        """The size and price of what `run` would send. This submits nothing and needs no account."""
        return [self._cost(request) for request in checked_requests(circuits, shots)]

    def quote(self, circuits: Iterable[cirq.AbstractCircuit], shots: Shots) -> Quote:
        """The jobs that `run` would submit. IonQ is also asked for its price, if there is an API key; that is free."""
        return self._quote([checked_requests(circuits, shots)])[0]

    def keep(
        self, circuits: Sequence[cirq.Circuit], purposes: Sequence[Purpose], *, earlier: Earlier | None = None
    ) -> list[cirq.Circuit]:
        """The circuits to run for these purposes: those that the run folder holds, or else these, which it then holds.

        A job is known by its circuit, and one that comes out of an optimiser changes with the processor. Pass such
        circuits through here before `run`, so that a resumed command pays for none again. A local backend returns
        them as they are.
        """
        return list(circuits)

    def _quote(self, rounds: Sequence[Sequence[Request]]) -> tuple[Quote, str]:
        """For these calls together, and any remark on the price."""
        return Quote(0), ""

    def _dry_run(self, rounds: Sequence[Sequence[Request]], recorded: int = 0) -> DryRun:
        cost_of = functools.cache(self._cost)
        costs, (quote, remark) = [cost_of(each) for requests in rounds for each in requests], self._quote(rounds)
        shots, credits = sum(cost.shots for cost in costs), [cost.hqc for cost in costs if cost.hqc is not None]
        hqc = sum(credits) if len(credits) == len(costs) and (costs or self.h_series) else None
        if not costs:
            price = "nothing to pay"
        elif hqc is not None:
            price = f"{hqc:,.1f} HQC" + ("" if self.paid else " on a real machine")
        elif quote.price is not None:
            price = f"IonQ estimates {quote.price:,.2f} {quote.currency}"
        else:
            price = f"the price is not known ({quote.problem})"
        sent = f" in {quote.jobs} job(s)" if quote.jobs else ""
        notes = ["Later rounds depend on the counts, so this is the most that they can need."] * (len(rounds) > 1)
        notes += [f"{recorded:,} further shots are recorded already."] * (recorded > 0)
        details = {"backend": self.name, "paid": self.paid, "shots": shots, "hqc": hqc, "jobs": quote.jobs}
        details |= {"price": quote.price if costs else 0.0, "currency": quote.currency, "recorded": recorded}
        details |= {"note": " ".join([*notes, remark]).strip() or None, "circuits": [cost._asdict() for cost in costs]}
        message = f"{len(costs)} circuits and {shots:,} shots{sent} on {self.name}: {price}. Nothing was run."
        return DryRun(message, 0, details)

    def _conclude(self, plan: Plan) -> None:  # noqa: B027
        """Called when a command has had all its rounds."""

    def _began_in_release(self, request: Callable[[], Ahead]) -> bool:
        return False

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


def checked_requests(circuits: Iterable[cirq.AbstractCircuit], shots: Shots) -> list[Request]:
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
    frozen = [circuit.freeze() for circuit in circuits]
    pairs = zip(frozen, np.broadcast_to(counts, len(frozen)), strict=True)
    return [Request(circuit, int(count), _label_bits(circuit)) for circuit, count in pairs]


def _label_bits(circuit: cirq.FrozenCircuit) -> int:
    keys = circuit.all_measurement_key_names()
    if not keys or keys != {f"label_{bit}" for bit in range(len(keys))}:
        raise ValueError(
            f"A backend runs circuits that measure label_0, label_1, ... and nothing else, not {sorted(keys)}. "
            "Simulate a postselected circuit with `tndisc.circuits.label_probabilities`."
        )
    return len(keys)
