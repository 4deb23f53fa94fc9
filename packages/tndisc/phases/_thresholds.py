"""The choices behind a verdict. Everything else in this package is derived from them or from the data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """What counts as a boundary, and as a transition.

    Attributes:
        significance: The chance that noise alone raises a boundary anywhere along the scan.
    """

    significance: float = 0.01

    def __post_init__(self) -> None:
        if not 0 < self.significance < 0.5:
            raise ValueError(f"the significance must lie between 0 and 0.5, not {self.significance}")
