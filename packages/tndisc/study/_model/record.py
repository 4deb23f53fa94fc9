"""The training record: how a model was made, and how it scored. docs/files.md describes each field."""

import warnings
from collections.abc import Mapping
from typing import Any, Literal

import msgspec

from tndisc._common.schema import plain, validated
from tndisc.lattice import Lattice, Patch

# The mean probability of each answer (column) on each true class (row).
ClassResponses = list[list[float]]

_APPLIED = ("data", "responses", "tomography")  # a scan takes its offsets, its midpoint and its target from these


class CircuitScores(msgspec.Struct, frozen=True):
    f1_circuit: float
    f1_vote: float
    single_shot: float


class Scores(CircuitScores, frozen=True):
    f1_tensor: float | None


class FrontierPoint(CircuitScores, frozen=True):
    two_qubit_gates: int


class Limits(msgspec.Struct, frozen=True):
    bayes_f1: float | None
    helstrom: float | None


class ShotData(msgspec.Struct, frozen=True, tag_field="kind", tag="shots"):
    """Training on shots.

    Attributes:
        params: The param of each class, if each was measured at just one.
        offsets: At how many successive offsets the windows were cut.
    """

    sites: int = 0
    train_shots: int = 0
    test_shots: int = 0
    dropped: int = 0
    spin_flip: str | None = None
    offsets: int = 1
    params: list[float] | None = None
    warnings: list[str] = []


class PatchRecord(msgspec.Struct, frozen=True):
    """A `Patch` as a model's file and its summary have it. `path` has the row and the column of each qubit's site."""

    shape: tuple[int, int]
    diagonal: int
    path: list[tuple[int, int]]
    symmetries: Literal["all", "shifts", "none"]

    @classmethod
    def of(cls, patch: Patch) -> "PatchRecord":
        path = [(row, column) for row, column in patch.places.tolist()]
        return cls(patch.shape.shape, patch.shape.diagonal, path, patch.symmetries)

    def to_patch(self) -> Patch:
        rows, columns = self.shape
        if not self.path or not all(0 <= row < rows and 0 <= column < columns for row, column in self.path):
            raise ValueError(f"the path does not lie within its patch of {rows}x{columns} sites")
        path = tuple(row * columns + column for row, column in self.path)
        return Patch(Lattice(rows, columns, self.diagonal), path, self.symmetries)


class StateData(msgspec.Struct, frozen=True, tag_field="kind", tag="states"):
    """Training on known states."""

    states: int = 0
    params: list[float] | None = None
    warnings: list[str] = []


class Responses(msgspec.Struct, frozen=True):
    """The responses of each training run, the model's own first."""

    circuit: list[ClassResponses] = []
    tensors: list[ClassResponses] = []


class CompiledScores(msgspec.Struct, frozen=True):
    """The circuit compiled from the tensors, before its angles were tuned."""

    residual: float
    converged: bool
    f1_postselected: float
    f1_untuned: float
    train_f1_postselected: float
    train_f1_untuned: float


class Refined(msgspec.Struct, frozen=True):
    """What `refine` measured on a device. `error` is the standard error of `after - before`."""

    backend: str
    before: float
    after: float
    shots: int
    improved: bool
    error: float | None = None


class FittedState(msgspec.Struct, frozen=True):
    """The state that was fitted to one class's training shots. `tomography.Shape` explains the first four fields.

    Attributes:
        error_rate: The fitted chance of a Pauli error on a site.
        accuracy: The chance that one run of the circuit is right on the state, estimated from the scored shots.
        accuracy_error: Its standard error.
        undetermined: The range of that chance over states that fit equally well, where the bases leave it wide.
    """

    bond: int
    uniform: bool
    real: bool
    noisy: bool
    error_rate: float
    residual: float
    converged: bool
    accuracy: float
    accuracy_error: float
    undetermined: tuple[float, float] | None = None


class Tomography(msgspec.Struct, frozen=True):
    """Training for the states behind the shots: each class's state, and the standard error of `single_shot`."""

    states: list[FittedState]
    single_shot_error: float
    readout_error: tuple[float, float] | None = None


class Comparison(msgspec.Struct, frozen=True):
    """The chance of naming the class from one copy of a training state, with every class counted equally.

    Attributes:
        circuit: By one run of the circuit.
        dense: By the best unitaries found at the circuit's χ, with no limit on their gates.
        helstrom: By the best of all measurements.
        plain: By one shot in `basis`, decided by the likelihood ratio. `plain_error` is its standard error.
        basis: The best Pauli basis that is the same at every site (one letter) or alternates (two).
        machine: Whose published errors `noisy_circuit` and `noisy_plain` suffer.
        verdict: Which of the two does better, in words.
    """

    circuit: float
    dense: float | None
    helstrom: float | None
    plain: float
    plain_error: float
    basis: str
    machine: str
    noisy_circuit: float
    noisy_plain: float
    verdict: str


class PauliTerm(msgspec.Struct, frozen=True):
    """One string of a circuit's observable.

    Attributes:
        string: One letter a site, such as `IZXZII`.
        coefficient: Its factor in the observable.
        change: Its expectation in the answer's own class, less the mean of those in the others.
        share: The product of those two, over the whole response.
    """

    string: str
    coefficient: float
    change: float
    share: float


class Explanation(msgspec.Struct, frozen=True):
    """What makes a circuit give one answer.

    Attributes:
        answer: The name of the class.
        response: The answer's mean probability in its own class, less the mean of those in the others.
        terms: The strings with the largest shares of that response, largest first.
        share: The sum of their shares. Those of all strings sum to 1, and some may be negative.
    """

    answer: str
    response: float
    terms: list[PauliTerm]
    share: float


class TrainingRecord(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """How a model was made and how it scored. A model that was put together by hand has `None` throughout.

    Attributes:
        settings: The options that `train` was given.
        data: What it was trained on.
        scored_on: The data behind the four scores and `limits`.
        responses: The mean answers on each class, between which a scan takes its midpoint.
        frontier: The scores of the best circuit found at each of several sizes.
        tomography: Present if the model was trained for the states behind its shots. The scores and `responses` are
            then those on the states, as the shots named in `scored_on` estimate them.
        comparison: For entangled states, known or fitted: the circuit beside a plain shot and the limit.
        learned: The leading Pauli strings of the circuit's observable, on the training data.
    """

    made_by: str | None = None
    recipe: Literal["paper", "tuned"] | None = None
    settings: dict[str, Any] | None = None
    seed: int | None = None
    data: ShotData | StateData | None = None
    scored_on: str | None = None
    f1_tensor: float | None = None
    f1_circuit: float | None = None
    f1_vote: float | None = None
    single_shot: float | None = None
    limits: Limits | None = None
    train_scores: Scores | None = None
    noisy_scores: CircuitScores | None = None
    loss: float | None = None
    residual: float | None = None
    histogram: list[float] | None = None
    responses: Responses | None = None
    frontier: list[FrontierPoint] | None = None
    compiled: CompiledScores | None = None
    refined: Refined | None = None
    tomography: Tomography | None = None
    comparison: Comparison | None = None
    learned: list[Explanation] | None = None

    @property
    def for_states(self) -> bool:
        """Whether the model was trained for entangled states, known or fitted, and not for collapsed shots."""
        return self.tomography is not None or isinstance(self.data, StateData)

    @classmethod
    def from_dict(cls, info: Mapping[str, Any]) -> "TrainingRecord":
        """The record within a model's `info`. Users may store anything there: other keys are passed over.

        Raises:
            ValueError: A field that decides how the model is applied is damaged. Any other gives a warning.
        """
        ours = {}
        for field in (field for field in msgspec.structs.fields(cls) if field.name in info):
            try:
                ours[field.name] = validated(info[field.name], field.type, field.name)
            except ValueError as error:
                if field.name in _APPLIED and "made_by" in ours:
                    raise ValueError(
                        f"the model's record is damaged at {error}: mend its info, or train again"
                    ) from None
                warnings.warn(f"The model's record leaves out {error}.", stacklevel=3)
        return cls(**ours)

    def to_dict(self) -> dict[str, Any]:
        """The record as plain JSON."""
        return plain(self)
