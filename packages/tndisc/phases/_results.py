"""What a search for boundaries returns. Each result converts to plain JSON."""

from dataclasses import dataclass
from typing import Literal

from tndisc.stats import Result


@dataclass(frozen=True)
class Boundary(Result):
    """A value at which the states change faster than on either side.

    Attributes:
        low, high: The width of that peak at half its height. This is no confidence interval: more shots do not
            narrow it, and a short system's peak is shifted from the infinite system's.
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
class CorrelationLength(Result):
    """The correlation length of one setting, in sites, at the values where the shots measure it.

    Attributes:
        low, high: One standard error to either side.
        longest: The size of the shots. It stands for any longer length, as in an ordered phase.
    """

    setting: str
    params: tuple[float, ...]
    lengths: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    longest: int


@dataclass(frozen=True)
class StructureFactor(Result):
    """S(q) of one phase in one basis: a row for each wavevector down a lattice, from 0 to 2π, and likewise across."""

    phase: str
    setting: str
    values: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Findings(Result):
    """The boundaries along a scan, in ascending order, and the signals that show them.

    Attributes:
        signals: One for each group of settings that were measured at the same values.
        unsigned: The settings in which the sign of the order was ignored, as for runs that break a symmetry at random.
        lengths: The correlation length in each setting that shows one.
    """

    boundaries: tuple[Boundary, ...]
    signals: tuple[Signal, ...]
    unsigned: tuple[str, ...]
    warnings: tuple[str, ...]
    lengths: tuple[CorrelationLength, ...] = ()


@dataclass(frozen=True)
class Phase(Result):
    """The range of params between two boundaries' intervals. `label` has a letter, and the order that was seen."""

    label: str
    low: float
    high: float
