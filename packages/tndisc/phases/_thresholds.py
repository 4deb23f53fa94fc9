"""The choices behind a verdict."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """What counts as a boundary, and as a transition.

    A sample of one size cannot tell a transition from a crossover whose correlation length it does not resolve. All
    but the first of these say where that line is drawn.

    Attributes:
        significance: The chance that noise alone raises a boundary anywhere along the scan.
        distance: Correlations must fall as a power law out to this many sites, a power of 2. Shots that are less than
            twice as long are tested to a shorter distance.
        exponent: The least exponent η of such a law, r^-η. Slower decay is long-range order. The Ising and Potts
            transitions have 1/4 or more. It is also the least power by which the information grows with the window.
        jump: At a first-order transition, the states move this many times as far as in the steps on either side.
        growth: With several sizes, a peak of the susceptibility saturates if it grows more slowly than this power of
            the size. The Ising chain has 3/4, and a crossover 0.
    """

    significance: float = 0.01
    distance: int = 8
    exponent: float = 0.1
    jump: float = 4.0
    growth: float = 0.5

    def __post_init__(self) -> None:
        if not 0 < self.significance < 0.5:
            raise ValueError(f"the significance must lie between 0 and 0.5, not {self.significance}")
        if self.distance not in (4, 8, 16, 32):
            raise ValueError(f"the distance must be 4, 8, 16 or 32 sites, not {self.distance}")
        if not (0 < self.exponent < 1 < self.jump):
            raise ValueError(f"expected an exponent in (0, 1) and a jump above 1, not {self.exponent} and {self.jump}")
        if not self.growth > 0:
            raise ValueError(f"the growth must be a positive power of the size, not {self.growth}")
