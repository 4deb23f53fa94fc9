"""The options of training, and their checks. These load no JAX, so that a bad option is refused at once."""

import math
import sys
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal

from tndisc.backends import LOCAL_BACKENDS, device_noise

if TYPE_CHECKING:
    from tndisc.compile import GateSet
    from tndisc.discriminator import Noise

Recipe = Literal["paper", "tuned"]
MAX_WINDOW = 64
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
        if self.noise not in (None, *LOCAL_BACKENDS):
            raise ValueError(f"No noise model is known for {self.noise!r}: choose from {', '.join(LOCAL_BACKENDS)}.")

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


def check_window(window: int) -> None:
    if not 2 <= window <= MAX_WINDOW:
        raise ValueError(f"a window has 2 to {MAX_WINDOW} sites, not {window}: choose its length with --window")


def check_training(*, window: int | None = None, test_fraction: float = 0.2, **options: Any) -> None:
    """Raise the error that `train` would for these options, without loading JAX or any data.

    Args:
        options: Those of `train`, from `chi` to `period`, but for `seed`.
    """
    TrainingOptions(**options)
    if window is not None:
        check_window(window)
    if not 0 <= test_fraction < 1:
        raise ValueError(f"the test fraction must be at least 0 and below 1, not {test_fraction}")
