"""The two ways from examples to a circuit. Each takes a batch of data sets, which train side by side."""

import functools
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from tndisc import discriminator
from tndisc._common.progress import Progress, in_stage, ticker
from tndisc.compile import ClassifierGates, GateSet
from tndisc.discriminator import Examples, Noise, Tensors, batch_map
from tndisc.manifold import Solution

Recipe = Literal["paper", "tuned"]
_LARGEST_CHI = 16


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    """The options of `train`, which documents them."""

    chi: int = 4
    recipe: Recipe = "tuned"
    runs: int | None = None
    max_gates: int | None = None
    gate_set: GateSet | None = None
    start: Literal["nothing", "tensors"] = "nothing"
    noise: str | None = None
    effort: float = 1.0
    optimizer: Literal["lbfgs", "momentum"] = "lbfgs"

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
        for name in ("runs", "max_gates"):
            if (value := getattr(self, name)) is not None and (self.recipe == "paper" or value < 1):
                raise ValueError(f"{name} must be at least 1, and applies to the tuned recipe only; got {value}")
        if not 0 < self.effort < math.inf:
            raise ValueError(f"effort must be a positive number, not {self.effort}")
        self.errors()

    @property
    def compiles_tensors(self) -> bool:
        return self.recipe == "paper" or self.start == "tensors"

    def errors(self) -> Noise | None:
        """The named device's noise."""
        if self.noise is None:
            return None
        from tndisc.backends import device_noise

        rates = device_noise(self.noise)
        return Noise(rates.block_infidelity, rates.readout)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


class TrainingSet(NamedTuple):
    """One data set. If it is too large for many restarts, they run on the first rung of `ladder` instead."""

    examples: Examples
    seed: int
    ladder: tuple[Examples, ...] = ()

    def key(self, stage: int) -> PRNGKeyArray:
        return jax.random.fold_in(jax.random.PRNGKey(self.seed), stage)


class Trained(NamedTuple):
    """What a recipe made. `compiled` is the circuit of the tensors before any tuning."""

    tensors: Tensors
    compiled: discriminator.CompiledTensors | None
    gates: ClassifierGates
    rivals: tuple[ClassifierGates, ...]
    frontier: tuple[ClassifierGates, ...]
    loss: float
    residual: float


@functools.cache
def _tensor_trainer(chi: int, burn_in: int, restarts: int, optimizer: Any) -> Callable[..., Solution]:
    return lambda examples, key: discriminator.train_tensors(
        examples, chi, key, burn_in=burn_in, restarts=restarts, optimizer=optimizer
    )


@functools.cache
def _angle_tuner(optimizer: Any) -> Callable[..., Solution]:
    return functools.partial(discriminator.tune_angles, optimizer=optimizer)


def _restarts(settings: TrainingOptions) -> int:
    """Small bonds have more local minima, and are cheaper to restart."""
    return max(2, round({2: 24, 4: 12}.get(settings.chi, 4) * settings.effort))


def _train_tensors(cells: list[TrainingSet], settings: TrainingOptions) -> list[Tensors]:
    trainer = _tensor_trainer(settings.chi, cells[0].examples.window, _restarts(settings), settings.optimizer)
    rungs = [(*cell.ladder, cell.examples) for cell in cells]
    found = batch_map(trainer, [(first, cell.key(0)) for (first, *_), cell in zip(rungs, cells, strict=True)])

    def climb(tensors: Tensors, examples: Examples) -> Tensors:
        return discriminator.refine_tensors(tensors, examples, optimizer=settings.optimizer).point

    return [functools.reduce(climb, rest, one.point) for one, (_, *rest) in zip(found, rungs, strict=True)]


def _shaken(gates: ClassifierGates, rng: np.random.Generator) -> ClassifierGates:
    return jax.tree.map(lambda x: x + rng.normal(size=x.shape) if eqx.is_inexact_array(x) else x, gates)


def _paper(
    cell: TrainingSet, tensors: Tensors, compiled: discriminator.CompiledTensors, settings: TrainingOptions
) -> Trained:
    """Algorithm 2, from the compiled angles and from some way off them. The lowest cost wins; the next are rivals."""
    rng = np.random.default_rng(cell.seed)
    starts = [compiled.gates] + [_shaken(compiled.gates, rng) for _ in range(_restarts(settings) - 1)]
    calls = [(start, cell.examples) for start in starts]
    tuned, *others = sorted(batch_map(_angle_tuner(settings.optimizer), calls), key=lambda s: s.value)
    if settings.noise is not None:
        tuned = _angle_tuner(settings.optimizer)(tuned.point, cell.examples, noise=settings.errors(), steps=100)
    rivals = tuple(other.point for other in others[:3])
    return Trained(tensors, compiled, tuned.point, rivals, (), float(tuned.value), float(tuned.residual))


def run_recipe(cells: list[TrainingSet], settings: TrainingOptions, progress: Progress) -> list[Trained]:
    """Tensors by Algorithm 1; then compile and tune them (`paper`), or search for a circuit (`tuned`)."""
    if settings.compiles_tensors and settings.gate_set == "ry-cnot" and not all(c.examples.is_real for c in cells):
        raise ValueError("complex data (y-basis shots) gives complex tensors: compile them with u3-cnot or native")
    tick = ticker(progress, "tensors", 1)
    tensors = _train_tensors(cells, settings)
    tick()
    compiled: list[Any] = [None] * len(cells)
    if settings.compiles_tensors:
        tick = ticker(progress, "compiling", len(cells))
        for index, cell in enumerate(cells):
            compiled[index] = discriminator.compile_tensors(
                tensors[index], cell.examples.window, cell.key(1), gate_set=settings.gate_set, effort=settings.effort
            )
            tick()

    if settings.recipe == "paper":
        tick, trained = ticker(progress, "tuning angles", len(cells)), []
        for parts in zip(cells, tensors, compiled, strict=True):
            trained.append(_paper(*parts, settings))
            tick()
        return trained

    progress("searching circuits", 0, 1)
    results = discriminator.search_circuits(
        [cell.examples for cell in cells],
        settings.chi,
        [cell.key(2) for cell in cells],
        runs=settings.runs,
        max_gates=settings.max_gates,
        gate_set=settings.gate_set,
        starts=[start and start.gates for start in compiled],
        noise=settings.errors(),
        effort=settings.effort,
        progress=in_stage(progress, "searching circuits"),
    )
    return [
        Trained(learnt, start, found.gates, found.rivals, found.frontier, found.loss, found.residual)
        for learnt, start, found in zip(tensors, compiled, results, strict=True)
    ]
