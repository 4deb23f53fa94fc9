"""What a search for boundaries returns. Each result converts to plain JSON."""

from dataclasses import dataclass
from typing import Literal

from tndisc.stats import Result


@dataclass(frozen=True)
class Boundary(Result):
    """A peak of the Fisher information: a value at which the states change faster than on either side.

    Attributes:
        low, high: The width of the peak. A chain's ends move the peak by less than they widen it.
        verdict: `transition` with evidence of criticality or of a jump; otherwise `change`, which may be a crossover.
        evidence: The reason for the verdict, in a sentence.
        growth: The information that the first, second, ... site of a window adds at the peak, with `growth_errors`.
    """

    value: float
    low: float
    high: float
    verdict: Literal["transition", "change"]
    evidence: str
    growth: tuple[float, ...]
    growth_errors: tuple[float, ...]


@dataclass(frozen=True)
class Signal(Result):
    """The Fisher information per site along the scan.

    Attributes:
        settings: The measurement settings over which it is averaged.
        params: The centre of each span between two neighbouring values.
        window: The sites in the window.
        bandwidth: The span of params over which values were pooled; 0 if only neighbours were compared.
    """

    settings: tuple[str, ...]
    params: tuple[float, ...]
    information: tuple[float, ...]
    errors: tuple[float, ...]
    window: int
    bandwidth: float


@dataclass(frozen=True)
class Findings(Result):
    """The boundaries along a scan, in ascending order, and the signals that show them.

    Attributes:
        signals: One for each group of settings that were measured at the same values.
        unsigned: The settings in which the sign of the order was ignored, as for runs that break a symmetry at random.
    """

    boundaries: tuple[Boundary, ...]
    signals: tuple[Signal, ...]
    unsigned: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Phase(Result):
    """The range of params between two boundaries' intervals. `label` has a letter, and the order that was seen."""

    label: str
    low: float
    high: float
