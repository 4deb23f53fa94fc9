"""What `scan` and `discover` ask of their input, whatever its kind."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from jaxtyping import Int

from tndisc.backends import Purpose
from tndisc.phases import Patterns, Plane
from tndisc.shots import Shots
from tndisc.stats import Response

from .._model.model import Model
from .._model.windows import Using


class Evidence(NamedTuple):
    """What a source shows with no classifier.

    Attributes:
        patterns: Its window counts.
        searched: What they are of, such as "21 saved states".
        origin: A sentence on where they come from, for a verdict; `origin_on_backend` if circuits were run.
        spin_flip: The Pauli whose sign they should be blind to, if that is known.
    """

    patterns: list[Patterns]
    searched: str
    origin: str
    origin_on_backend: str
    spin_flip: str | None = None


class Experiment(NamedTuple):
    """The circuits that measure a response on a backend.

    Attributes:
        shots: How often to run each, and `names` what a message calls each.
        deal: Turns the counts of the circuits into those of the source's points.
        purposes: What each is for, if it came out of an optimiser; see `Backend.keep`.
        warnings: Where the circuits differ from what they stand for.
        if_lost: What to add if a circuit does not come back.
    """

    circuits: list[Any]
    shots: Int[np.ndarray, " circuits"]
    names: list[str]
    deal: Callable[[Int[np.ndarray, "circuits labels"]], Int[np.ndarray, "points labels"]]
    purposes: list[Purpose] | None = None
    warnings: Sequence[str] = ()
    if_lost: Sequence[str] = ()


class Inputs(Protocol):
    """What a model can be run on at each of some points."""

    @property
    def size(self) -> int:
        """The number of points."""

    @property
    def warnings(self) -> Sequence[str]:
        """What to know of the inputs before trusting a result."""

    def response(self, model: Model, using: Using) -> tuple[Response, Sequence[str]]:
        """The model's response by exact contraction, and warnings about it."""

    def experiment(self, model: Model, runs: Int[np.ndarray, " points"]) -> Experiment:
        """The circuits for so many runs at each point."""


class Source(Inputs, Protocol):
    """Inputs along one parameter, or on a plane."""

    @property
    def plane(self) -> Plane | None:
        """The points of two parameters, if there are two. The param is then the number of a point."""

    @property
    def param_name(self) -> str: ...

    def evidence(self) -> Evidence: ...

    def shots(self, seed: int) -> Shots:
        """Shots with a param each, which are simulated if the inputs are states."""
