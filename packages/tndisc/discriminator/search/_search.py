"""Search for the circuit that does the task best within a gate budget."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import PRNGKeyArray

from tndisc.compile import ClassifierGates, GateSet
from tndisc.manifold import Solution, require_x64

from .._gates import Noise
from .._inference import probabilities
from .._inputs import Examples, ShotBatch
from .._losses import VoteLoss
from .._tensors import check_bond_dimension
from ._choice import choose
from ._data import SearchData, prepare
from ._edits import Circuit, embedded, empty, grown, without_prior
from ._evolution import LANES, Evolution
from ._lockstep import Job, Task, run_together


class SearchResult(eqx.Module):
    """What a search found.

    Attributes:
        gates: The chosen classifier.
        loss: Its loss on all the examples.
        residual: The norm of that loss's gradient in the angles.
        converged: Whether the angles are at a minimum. No search can say so of the structure.
        rivals: The best circuits of other lines of descent. They show how much training runs vary.
        frontier: The best circuit found at each of several sizes, shortest first.
    """

    gates: ClassifierGates
    loss: float
    residual: float
    converged: bool
    rivals: tuple[ClassifierGates, ...]
    frontier: tuple[ClassifierGates, ...]


class _Options(NamedTuple):
    chi: int
    runs: int | None
    single_run: float | None
    max_gates: int | None
    gate_set: GateSet | None
    noise: Noise | None
    effort: float


def _default_budget(chi: int, window: int) -> int:
    """14, 30 and 100 gates on six sites at χ = 2, 4 and 8, and in proportion from there."""
    return round({2: 14, 4: 30}.get(chi, 12.5 * chi) * (window + 1) / 7)


def _loss(examples: Examples, options: _Options) -> VoteLoss:
    runs = options.runs or (101 if isinstance(examples.inputs, ShotBatch) else 1)
    # Surer single runs cost votes. One bond qubit can afford few of them, and three hardly need the push.
    weight, floor = {2: (0.08, 0.85), 4: (0.4, 1.0)}.get(options.chi, (0.1, 0.97))
    weight = weight if options.single_run is None else float(options.single_run)
    return VoteLoss(float(runs), weight, floor if weight else 0.0)


def _search(
    data: SearchData, start: ClassifierGates | None, options: _Options, tick: Callable[[], object]
) -> Task[SearchResult]:
    examples, fitted, quick, effort, rng = data
    chi, noise, loss = options.chi, options.noise, _loss(examples, options)
    # Complex rotations cost no two-qubit gate. At χ = 2 real ones are too few, and above it they are enough.
    natural: GateSet = "ry-cnot" if examples.is_real and chi > 2 else "u3-cnot"
    gate_set = (options.gate_set or natural) if start is None else start.sites.gate_set
    budget = options.max_gates or _default_budget(chi, examples.window)

    # Structures are sought on the sites of `quick`. Any others are joined to the winner at the end.
    idle = examples.window - quick.window
    share = min(budget, _default_budget(chi, quick.window) * (1 if idle else 4))
    bare = None if start is None else without_prior(start)
    slots = max(math.ceil(1.4 * share / (quick.window + 1)), 2, 0 if bare is None else int(bare.counts.max()))
    blank, whole = (empty(sites, chi.bit_length(), slots, gate_set) for sites in (quick.window, examples.window))

    evolution = Evolution(quick, loss, blank, share, gate_set, effort, rng, tick)
    starts = [] if bare is None else [(yield from evolution.cut_down(embedded(bare, blank)))]
    lineages = [scored.circuit for scored in (yield from evolution.lineages(starts))]
    shorter = yield from evolution.shorter(lineages[0])

    def as_gates(circuit: Circuit) -> ClassifierGates:
        return circuit.as_gates(gate_set, examples.n_classes)

    def polished(gates: ClassifierGates, data: Examples) -> Task[Solution]:
        cheap = quick is fitted and noise is None and gates.prior is None
        return (yield Job([gates], data, loss, 200 if cheap else 60, noise, LANES if cheap else 1))[0]

    circuits = [embedded(circuit, whole) for circuit in lineages + shorter]
    candidates = [as_gates(circuit) for circuit in circuits]
    if noise is not None:
        for index, gates in enumerate(candidates):
            candidates[index] = (yield from polished(gates, fitted)).point
    if idle and budget > share:
        wider = grown(circuits[0], min(budget, circuits[0].size + 2 * idle), rng)
        candidates.append((yield from polished(as_gates(wider), fitted)).point)
    if start is not None and start.two_qubit_gates <= budget:  # with its prior, which must pay for its gates
        candidates.append((yield from polished(start, fitted)).point)

    tables = [probabilities(gates, examples.inputs, noise=noise) for gates in candidates]
    chosen = choose(tables, [gates.two_qubit_gates for gates in candidates], examples, loss)
    final = yield from polished(candidates[chosen], examples)
    tick()
    rivals = tuple(gates for index, gates in enumerate(candidates[: len(lineages)]) if index != chosen)
    by_size = {gates.two_qubit_gates: gates for gates in [candidates[0], *candidates[len(lineages) :], final.point]}
    frontier = tuple(by_size[size] for size in sorted(by_size))
    return SearchResult(final.point, float(final.value), float(final.residual), bool(final.converged), rivals, frontier)


def _check(examples: Examples, start: ClassifierGates | None, options: _Options) -> None:
    check_bond_dimension(options.chi, examples.n_classes)
    if not np.all(np.sum(examples.weights - examples.held_out, axis=0) > 0):
        raise ValueError("Every class needs examples outside the validation split.")
    for name, value in (("runs", options.runs), ("max_gates", options.max_gates)):
        if value is not None and value < 1:
            raise ValueError(f"{name} must be at least 1; got {value}.")
    if not (0 < options.effort < math.inf and 0 <= (options.single_run or 0) < math.inf):
        raise ValueError(
            f"effort must be positive and single_run not negative; got {options.effort} and {options.single_run}."
        )
    expected = examples.window, options.chi, examples.n_classes
    if start is not None and (actual := (start.window, 2**start.bond_qubits, start.n_classes)) != expected:
        raise ValueError(f"The start must have (sites, χ, classes) = {expected}; got {actual}.")


def search_circuits(
    examples: Sequence[Examples],
    chi: int,
    keys: Sequence[PRNGKeyArray],
    *,
    runs: int | None = None,
    single_run: float | None = None,
    max_gates: int | None = None,
    gate_set: GateSet | None = None,
    starts: Sequence[ClassifierGates | None] | None = None,
    noise: Noise | None = None,
    effort: float = 1.0,
    progress: Callable[[int, int], object] | None = None,
) -> list[SearchResult]:
    """`search_circuit` for each data set and key. Those of one shape run as one `vmap`, across JAX's devices."""
    require_x64()
    options = _Options(chi, runs, single_run, max_gates, gate_set, noise, effort)
    cells = []
    for each, key, start in zip(examples, keys, starts or [None] * len(examples), strict=True):
        _check(each, start, options)
        cells.append((prepare(each, key, effort, whole=start is not None), start))
    done, total = itertools.count(1), sum(Evolution.stages(data.effort) + 1 for data, _ in cells)
    report = progress or (lambda done, total: None)
    return run_together([_search(*cell, options, lambda: report(next(done), total)) for cell in cells])


def search_circuit(
    examples: Examples,
    chi: int,
    key: PRNGKeyArray,
    *,
    runs: int | None = None,
    single_run: float | None = None,
    max_gates: int | None = None,
    gate_set: GateSet | None = None,
    start: ClassifierGates | None = None,
    noise: Noise | None = None,
    effort: float = 1.0,
    progress: Callable[[int, int], object] | None = None,
) -> SearchResult:
    """Find gates and angles together for the vote loss, without postselection.

    Args:
        runs: How many runs vote on each input; by default 101 for shots and 1 for entangled states.
        single_run: See `VoteLoss`; by default 0.08, 0.4 and 0.1 at χ = 2, 4 and 8. Zero also drops the floor.
        max_gates: The most two-qubit gates in a run; by default 14, 30 and 100 on six sites at χ = 2, 4 and 8.
        gate_set: By default `ry-cnot` for real examples above χ = 2, and otherwise `u3-cnot`.
        start: A circuit to compete with the random starts, such as compiled tensors. It sets the gate set.
        noise: Optimise the finalists, and choose between them, with these errors.
        effort: Scales the number of starts and of rounds of edits. Over 256 distinct inputs get fewer of both.
        progress: Called with the stages done and the stages in all.
    """
    return search_circuits(
        [examples],
        chi,
        [key],
        runs=runs,
        single_run=single_run,
        max_gates=max_gates,
        gate_set=gate_set,
        starts=[start],
        noise=noise,
        effort=effort,
        progress=progress,
    )[0]
