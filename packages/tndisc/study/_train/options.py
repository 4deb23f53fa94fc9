"""The options of training, for Python, the command line and studies alike. Importing them loads not even NumPy."""

import math
import sys
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

from tndisc._common.options import takes

if TYPE_CHECKING:
    from tndisc.discriminator import Noise

Recipe = Literal["paper", "tuned"]
Target = Literal["shots", "states"]

MAX_WINDOW, USUAL_WINDOW = 64, 6
TUNED_ONLY = ("runs", "max_gates", "period", "single_run", "floor")
# The options that are not the recipe's.
OF_DATA = ("window", "test_fraction", "spin_flip", "offsets", "symmetries", "target", "readout_error")
_LARGEST_CHI = 16


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """The keywords of `train`, which are also the flags of `tndisc train` and the settings of a study.

    Attributes:
        chi: The bond dimension: 2, 4, 8 or 16.
        recipe: `paper` compiles the tensors and tunes their angles for the hinge cost. `tuned` searches for the
            circuit whose majority vote is right most often.
        runs: How many runs vote on each input (`tuned`); by default 101 for shots and 1 for states.
        max_gates: The most two-qubit gates in a run (`tuned`); by default 14, 30 and 100 on six sites at χ = 2, 4, 8.
        gate_set: The gates; `native` has arbitrary-angle ZZ. By default real ones if they suit the data.
        start: With `tensors`, the compiled tensors join the random starts of the search (`tuned`).
        noise: Train under this machine's published noise, such as `h1-2`.
        effort: Scales the restarts and the length of every search.
        optimizer: For Algorithms 1 and 2. `momentum` is the paper's own Riemannian descent.
        single_run: The weight of the single-run term in the loss (`tuned`): larger raises the accuracy on the states
            and lowers `f1_vote`. By default 0.08, 0.25 and 0.1 at χ = 2, 4 and 8.
        floor: The single-run accuracy that the commonest shots of a class should reach (`tuned`); by default 0.85, 1
            and 0.97.
        period: Give sites this far apart the same circuit (`tuned`): 1, or 2 for an order that alternates. By default
            each site has its own.
        window: The sites that the model reads, from 2 to 64: their number, or on a lattice the rows and columns of a
            patch, like 3x3. By default all of a chain, 6 of a ground state or of a chain of more than 64, and 3x3 of a
            lattice. Larger shots are cut into windows after the split.
        test_fraction: The share of the shots that is kept for the scores.
        spin_flip: Add each training shot's image under this Pauli on every site, for symmetry-broken data.
        offsets: Cut windows at so many successive offsets, so that the model learns an order and not its sublattice.
            By default the period with which the mean outcome repeats; 1 turns it off.
        symmetries: Lay a patch at every position (`shifts`) and in every orientation too (`all`), so that the model
            learns an order and not its sublattice or its direction. By default all, but for those that would make two
            classes alike.
        target: With `states`, fit the state behind each class's shots, lost sites included, and train for that. With
            `shots`, train for the product states that the shots leave. By default `states` if the bases are random or
            a readout error is given.
        readout_error: The chance that a 0 was read as 1, and a 1 as 0, like 0.01,0.08. Fitting the states undoes it.
    """

    chi: int = 4
    recipe: Recipe = "tuned"
    runs: int | None = None
    max_gates: int | None = None
    gate_set: Literal["ry-cnot", "u3-cnot", "native"] | None = None
    start: Literal["nothing", "tensors"] = "nothing"
    noise: str | None = None
    effort: float = 1.0
    optimizer: Literal["lbfgs", "momentum"] = "lbfgs"
    single_run: float | None = None
    floor: float | None = None
    period: int | None = None
    window: int | str | None = None
    test_fraction: float = 0.2
    spin_flip: Literal["x", "y", "z"] | None = None
    offsets: int | None = None
    symmetries: Literal["all", "shifts", "none"] | None = None
    target: Target | None = None
    readout_error: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        from tndisc.backends import LOCAL_BACKENDS

        if self.chi not in [2**n for n in range(1, _LARGEST_CHI.bit_length())]:
            raise ValueError(
                f"χ must be a power of two from 2 to {_LARGEST_CHI}, as the bond is qubits; got {self.chi}"
            )
        check_target(self.target)
        for field in fields(self):
            kind, value = given_type(field.type), getattr(self, field.name)
            if get_origin(kind) is Literal and value not in (field.default, *get_args(kind)):
                raise ValueError(f"unknown {field.name} {value!r}: choose from {', '.join(get_args(kind))}")
        counts = dict.fromkeys(TUNED_ONLY, (1, math.inf, "at least 1"))
        weights = {
            "single_run": (0, sys.float_info.max, "a finite number, not negative"),
            "floor": (0, 1, "from 0 to 1"),
        }
        for name, (low, high, limits) in (counts | weights).items():
            if (value := getattr(self, name)) is not None and (self.recipe == "paper" or not low <= value <= high):
                raise ValueError(f"{name} must be {limits}, and applies to the tuned recipe only; got {value}")
        if not 0 < self.effort < math.inf:
            raise ValueError(f"effort must be a positive number, not {self.effort}")
        if self.period is not None and self.start == "tensors":
            raise ValueError("a period cannot be combined with a start from the tensors, whose sites are tuned apart")
        if self.noise not in (None, *LOCAL_BACKENDS):
            raise ValueError(f"No noise model is known for {self.noise!r}: choose from {', '.join(LOCAL_BACKENDS)}.")
        if self.window is not None:
            object.__setattr__(self, "window", _checked_window(self.window))
        if not 0 <= self.test_fraction < 1:
            raise ValueError(f"the test fraction must be at least 0 and below 1, not {self.test_fraction}")
        if self.readout_error is not None and self.target == "shots":
            raise ValueError("a readout error is undone when the states are fitted: it applies to --for states only")


def _checked_window(window: Any) -> int | str:
    """A number of sites, or a shape as text. A pair of numbers and a `Lattice` are shapes too."""
    from tndisc.lattice import Lattice

    text = "x".join(map(str, window)) if isinstance(window, tuple | list) else str(window)
    try:
        shape = Lattice.parse(text)
    except ValueError:
        shape = None
    if shape is None or not 2 <= shape.sites <= MAX_WINDOW:
        raise ValueError(
            f"a window has 2 to {MAX_WINDOW} sites, not {text}: give --window its length, or a shape like 3x3"
        )
    return shape.sites if text.strip().isdigit() else f"{shape.rows}x{shape.columns}"


def chain_window(window: int | str) -> int:
    """The length of a window on a state, which is a chain."""
    rows, _, columns = str(_checked_window(window)).rpartition("x")
    if rows not in ("", "1"):
        raise ValueError(f"a window of {window} sites needs shots of a lattice: ground states and MPS files are chains")
    return int(columns)


def given_type(annotation: Any) -> Any:
    """The type of an option when it is given: its annotation without `None`."""
    return get_args(annotation)[0] if type(None) in get_args(annotation) else annotation


def check_target(target: str | None) -> None:
    if target not in (None, *get_args(Target)):
        raise ValueError(f"a model is trained for 'shots' or for 'states', not {target!r}")


def machine_noise(name: str) -> "Noise":
    """A machine's published errors, as training takes them."""
    from tndisc.backends import device_noise
    from tndisc.discriminator import Noise

    rates = device_noise(name)
    return Noise(rates.block_infidelity, rates.readout)


def training_noise(options: TrainingOptions) -> "Noise | None":
    return None if options.noise is None else machine_noise(options.noise)


def recipe_settings(options: TrainingOptions) -> dict[str, Any]:
    """What a model's record keeps as `settings`. It has the options of the data elsewhere."""
    return {name: value for name, value in asdict(options).items() if name not in OF_DATA}


@takes(TrainingOptions)
def check_training(**options: Any) -> None:
    """Raise the error that `train` would for these `TrainingOptions`, without loading JAX or any data."""
    TrainingOptions(**options)
