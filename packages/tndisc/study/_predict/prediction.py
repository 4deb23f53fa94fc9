"""The class of each shot: by exact contraction, or from runs on a backend."""

import csv
import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from tndisc import backends, stats
from tndisc import shots as shot_tables
from tndisc._common.progress import Progress, in_stage, silent
from tndisc.backends import Backend
from tndisc.shots import Shots

from .._model.model import Model
from .._model.windows import Using, Windows, as_measured, class_numbers, part_of

_MAX_CIRCUITS = 5000
_MOST_RUNS = 10**15  # more would overflow the sums of counts
_COLLAPSED = (
    "The model was trained for entangled states, but each shot is classified as the product state that it collapsed "
    "to, so these answers understate the circuit. Train it --for shots to classify single shots."
)
EXACT = {
    "circuit": "the circuit, without postselection, by exact contraction",
    "tensors": "the tensors, with postselection, by exact contraction",
}


def ran_on(backend: Backend) -> str:
    return f"the circuit, run on the backend {backend.name} ({backend.description})"


def shot_circuits(model: Model, states: np.ndarray) -> list[Any]:
    """The classifier's circuit on each product state."""
    from tndisc.circuits import product_circuit

    if len(states) > _MAX_CIRCUITS:
        raise ValueError(f"{len(states)} distinct windows are as many circuits, and the limit is {_MAX_CIRCUITS}")
    return [product_circuit(model.gates, state) for state in states]


def check_backend(using: Using, backend: Backend | None) -> None:
    if backend is not None and using != "circuit":
        raise ValueError(f"the tensors need postselection and are only contracted: {backend.name} runs the circuit")


def checked_runs(runs: float, name: str = "runs") -> int:
    """A number of runs as an integer: 1e3 will do."""
    if not 1 <= runs <= _MOST_RUNS or runs % 1:
        raise ValueError(f"{name} must be a whole number from 1 to {_MOST_RUNS:.0e}, not {runs}")
    return int(runs)


def counts_of(outcomes: list[Any], model: Model) -> Int[np.ndarray, "circuits labels"]:
    nothing = np.zeros(2**model.gates.label_qubits, int)
    return np.array([nothing if outcome.counts is None else outcome.counts for outcome in outcomes])


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a model says of each row of `shots`.

    Attributes:
        probabilities: Of each class in one run, averaged over the row's windows; NaN where no run came back.
        answers: The likeliest class of each row, or -1 for undecided.
        using: `circuit` or `tensors`; `description` says more.
        runs: How many times a backend ran a circuit in all.
        problems: What the backend lost, and why.
        warnings: What else to know before trusting the answers.
    """

    shots: Shots
    classes: tuple[str, ...]
    probabilities: Float[np.ndarray, "rows classes"]
    answers: Int[np.ndarray, " rows"]
    using: Using
    backend: str
    description: str
    runs: int = 0
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def _name(self, answer: int) -> str | None:
        return None if answer < 0 else self.classes[answer]

    def _group(self, rows: np.ndarray) -> dict[str, Any]:
        """A group's mean response, and the class that a majority of its shots get."""
        known = rows[~np.isnan(self.probabilities[rows, 0]) & (self.shots.counts[rows] > 0)]
        votes = np.bincount(self.answers[rows] + 1, self.shots.counts[rows], len(self.classes) + 1)
        mean = np.average(self.probabilities[known], 0, self.shots.counts[known]).tolist() if len(known) else None
        return {
            "shots": int(votes.sum()),
            "probabilities": mean,
            "answers": votes[1:].astype(int).tolist(),
            "undecided": int(votes[0]),
            "class": self._name(int(votes[1:].argmax()) if votes[1:].any() else -1),
        }

    def rows(self) -> list[dict[str, Any]]:
        shots = self.shots
        letters = np.frombuffer(b"zxy", np.uint8)[shots.bases]
        return [
            {
                "label": None if shots.labels is None else str(shots.labels[row]) or None,
                "param": None if shots.params is None or np.isnan(shots.params[row]) else float(shots.params[row]),
                "basis": letters[row].tobytes().decode(),
                "bits": shots.bits[row].tolist(),
                "count": int(shots.counts[row]),
                "class": self._name(self.answers[row]),
                "probabilities": None if np.isnan(table).any() else table.tolist(),
            }
            for row, table in enumerate(self.probabilities)
        ]

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON: each row, each group of one label and param, and the F1 where the labels are the model's."""
        rows = self.rows()
        members: dict[tuple[Any, Any], list[int]] = {}
        for index, row in enumerate(rows):
            members.setdefault((row["label"], row["param"]), []).append(index)
        truth, n = class_numbers(self.shots, self.classes), len(self.classes)
        f1 = None
        if np.all(np.isin(np.arange(n), truth)):  # an undecided shot counts as missed, and as no false alarm
            known = truth >= 0
            table = stats.confusion_matrix(
                truth[known], self.answers[known] % (n + 1), n + 1, weights=self.shots.counts[known]
            )
            f1 = float(np.mean(stats.f1_scores(table)[:n]))
        return {
            **{name: getattr(self, name) for name in ("using", "backend", "description", "runs")},
            "classes": list(self.classes),
            "shots": self.shots.total,
            "f1": f1,
            "groups": [
                {"label": label, "param": param, **self._group(np.array(at))} for (label, param), at in members.items()
            ],
            "rows": rows,
            "warnings": [*self.shots.notes, *self.warnings, *self.problems],
        }

    def to_csv(self) -> str:
        """One line a row: its label, param, basis and count, its class, each class's probability, and its bits."""
        text, safe = io.StringIO(), shot_tables.spreadsheet_text
        writer = csv.writer(text, lineterminator="\n")
        sites = shot_tables.site_names(self.shots)
        writer.writerow(
            ["label", "param", "basis", "count", "predicted", *(f"p_{name}" for name in self.classes), *sites]
        )
        for row in self.rows():
            chances = row["probabilities"] or [None] * len(self.classes)
            names = safe(row["label"] or ""), safe(row["class"] or "")
            writer.writerow([names[0], row["param"], row["basis"], row["count"], names[1], *chances, *row["bits"]])
        return text.getvalue()


def prediction_circuits(model: Model, shots: Shots) -> list[Any]:
    """The circuits that `predict` runs on a backend, for `Backend.cost`: one for each distinct window."""
    return shot_circuits(model, Windows(shots, as_measured(model)).states)


def predict(
    model: Model,
    shots: Shots,
    *,
    using: Using = "circuit",
    backend: Backend | None = None,
    runs: int = 101,
    confidence: float | None = None,
    progress: Progress = silent,
) -> Prediction:
    """Classify each shot. One that is longer than the model's window gets the mean over its windows.

    Args:
        using: The `circuit`, or the `tensors` with postselection.
        backend: Where to run the circuit, once for each distinct window. Without one, it is contracted exactly.
        runs: How often the backend runs each circuit; with `confidence`, the most.
        confidence: Stop each circuit as soon as its class is this sure (Algorithm 5, in batches of 25 runs).
    """
    part, windows = part_of(model, using), Windows(shots, as_measured(model))
    check_backend(using, backend)
    warnings = (_COLLAPSED,) if model.record.for_states else ()
    if backend is None:
        if confidence is not None:
            raise ValueError("a confidence stops the runs of a backend: name one, such as h1-2")
        table = windows.of_shots(part)
        return Prediction(
            shots, model.classes, table, table.argmax(axis=1), using, "exact", EXACT[using], 0, (), warnings
        )

    runs = checked_runs(runs)
    circuits, report = shot_circuits(model, windows.states), in_stage(progress, "running")
    outcomes: list[Any]
    if confidence is None:
        with backends.Plan(backend, "predict"):
            outcomes = [*backend.run(circuits, runs, progress=report)]
    else:
        outcomes = [*backends.decide(backend, circuits, confidence=confidence, max_shots=runs, progress=report)]
    counts = counts_of(outcomes, model)
    totals = counts.sum(axis=1, keepdims=True)
    returned = (totals > 0)[windows.index].sum(axis=1)
    table = (counts[:, : len(model.classes)] / totals.clip(1))[windows.index].sum(axis=1)
    table = np.where(returned > 0, table / returned.clip(1), np.nan)
    decided = np.sum(table == table.max(axis=1, keepdims=True), axis=1) == 1
    if confidence is not None:
        decided &= np.array([outcome.label >= 0 for outcome in outcomes])[windows.index].any(axis=1)
    answers = np.where(decided, table.argmax(axis=1), -1)
    problems = tuple(f"Circuit {i}: {outcome.problem}" for i, outcome in enumerate(outcomes) if outcome.problem)
    return Prediction(
        shots,
        model.classes,
        table,
        answers,
        using,
        backend.name,
        ran_on(backend),
        int(totals.sum()),
        problems,
        warnings,
    )
