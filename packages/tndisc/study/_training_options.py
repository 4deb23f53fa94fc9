"""The options of training, and their checks. These load no JAX, so that a bad option is refused at once."""

import math
import sys
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

from tndisc.backends import device_noise

if TYPE_CHECKING:
    from tndisc.compile import GateSet
    from tndisc.discriminator import Noise

Recipe = Literal["paper", "tuned"]
_LARGEST_CHI = 16


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """The options of `train`, which documents them."""

    chi: int = 4
    recipe: Recipe = "tuned"
    runs: int | None = None
    max_gates: int | None = None
    gate_set: "GateSet | None" = None
    start: Literal["nothing", "tensors"] = "nothing"
    noise: str | None = None
    effort: float = 1.0
    optimizer: Literal["lbfgs", "momentum"] = "lbfgs"
    single_run: float | None = None
    floor: float | None = None
    period: int | None = None

    def __post_init__(self) -> None:
        if self.chi not in [2**n for n in range(1, _LARGEST_CHI.bit_length())]:
            raise ValueError(
                f"χ must be a power of two from 2 to {_LARGEST_CHI}, as the bond is qubits; got {self.chi}"
            )
        choices = {
            "recipe": ("paper", "tuned"),
            "optimizer": ("lbfgs", "momentum"),
            "start": ("nothing", "tensors"),
            "gate_set": (None, "ry-cnot", "u3-cnot", "native"),
        }
        for name, allowed in choices.items():
            if (value := getattr(self, name)) not in allowed:
                raise ValueError(f"unknown {name} {value!r}: choose from {', '.join(filter(None, allowed))}")
        for name in ("runs", "max_gates", "period"):
            if (value := getattr(self, name)) is not None and (self.recipe == "paper" or value < 1):
                raise ValueError(f"{name} must be at least 1, and applies to the tuned recipe only; got {value}")
        if not 0 < self.effort < math.inf:
            raise ValueError(f"effort must be a positive number, not {self.effort}")
        for name, top in ("single_run", sys.float_info.max), ("floor", 1):
            if (value := getattr(self, name)) is not None and (self.recipe == "paper" or not 0 <= value <= top):
                limits = "from 0 to 1" if top == 1 else "a finite number, not negative"
                raise ValueError(f"{name} must be {limits}, and applies to the tuned recipe only; got {value}")
        if self.period is not None and self.start == "tensors":
            raise ValueError("a period cannot be combined with a start from the tensors, whose sites are tuned apart")
        if self.noise is not None:
            device_noise(self.noise)

    @property
    def compiles_tensors(self) -> bool:
        return self.recipe == "paper" or self.start == "tensors"

    def errors(self) -> "Noise | None":
        """The named device's noise."""
        if self.noise is None:
            return None
        from tndisc.discriminator import Noise

        rates = device_noise(self.noise)
        return Noise(rates.block_infidelity, rates.readout)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
