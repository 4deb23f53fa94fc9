"""The search over circuit structures: jump to the generic length, grow a beam from nothing, and prune.

Each stage works on one part of a `Fit`. Any other parts in it keep their structure, and their angles follow the gauge.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ._draft import Draft, Pair, random_draft, random_rotations
from ._part import Part
from ._search import BATCH, Fit, Search

_BEAM = 3
_STEPS = 4000  # of the solver, that a stage may spend in vain at effort 1
_MARGIN = 1e-9  # by which a cost must fall to count as lower


def synthesise(search: Search, index: int, gauge: np.ndarray | None, *, share: float = 1.0) -> Fit:
    """A short circuit for one part in a fixed gauge. The quickest stage runs first, in case time runs out."""
    fit = jump(search, Fit({}, gauge), index)
    fit = grow(search, fit, index, share=share)
    return prune(search, fit, [index], share=share)


def jump(search: Search, fit: Fit, index: int) -> Fit:
    """Add a part that meets the tolerance, from random structures just long enough for a generic target."""
    part = search.parts[index]
    length, pairs = part.generic_length, list(part.costs)
    best = fit.replace(index, _random_circuit(search, part, 0))
    for attempt in range(8):
        starts = (fit.replace(index, _random_circuit(search, part, length)) for _ in range(BATCH))
        best = min([best, *search.solve(starts, free_gauge=False, patience=300)], key=lambda fit: fit.residual)
        if search.converged(best) or not pairs or search.expired():
            break
        length += 1 + attempt * length // 40
    return best


def grow(search: Search, best: Fit, index: int, *, share: float = 1.0, free_gauge: bool = False) -> Fit:
    """The paper's greedy compilation: add one entangler at a time, and keep the best few circuits of each length.

    This finds the short circuits of structured targets. It returns `best` unless it finds a cheaper one.
    """
    part = search.parts[index]
    limit = part.cost(best.drafts[index]) - _MARGIN if search.converged(best) else np.inf
    stop = search.steps + _allowance(search, share)
    children = [best.replace(index, _random_circuit(search, part, 0)) for _ in range(_BEAM + 1)]
    for _ in range(search.capacity):
        children = [child for child in children if part.cost(child.drafts[index]) < limit]
        children.sort(key=lambda child: part.cost(child.drafts[index]))
        solved = search.solve(children, free_gauge=free_gauge, patience=20)
        if solved and search.converged(solved[0]):
            return solved[0]
        if not solved or search.steps >= stop:
            break
        children = [
            parent.replace(index, _insert(search, parent.drafts[index], position, pair))
            for parent in _downselect(solved, part, index)
            for position in _positions(search, parent.drafts[index].length)
            for pair in part.costs
        ]
    return best


def prune(search: Search, best: Fit, indices: list[int], *, share: float = 1.0, free_gauge: bool = False) -> Fit:
    """Shorten the given parts in turn, until none can be shortened."""
    while indices:
        index, *indices = indices
        if cheaper := shorten(search, best, index, share=share, free_gauge=free_gauge):
            best, indices = cheaper, [*indices, index]
    return best


def shorten(search: Search, best: Fit, index: int, *, share: float = 1.0, free_gauge: bool = False) -> Fit | None:
    """Look for a fit in which one part costs less and no other costs more."""
    part, draft = search.parts[index], best.drafts[index]
    if not draft.length or not search.converged(best):
        return None
    limits = {i: search.parts[i].cost(other) + (-1 if i == index else 1) * _MARGIN for i, other in best.drafts.items()}
    stop = search.steps + _allowance(search, share) * len(best.drafts) ** 0.5
    # A short circuit has few structures, and they are soon all tried.
    rounds = search.effort * 2 * len(part.costs) ** min(draft.length - 1, 8)
    removals = (best.replace(index, draft.without(position)) for position in _removal_order(search, part, draft))
    closest: list[Fit] = []
    for done in itertools.count():
        if done >= rounds or search.steps >= stop or search.expired():
            break
        batch = list(itertools.islice(removals, BATCH // 2))
        batch += [_mutate(search, fit, limits) for fit in closest * 3][: BATCH - 2 - len(batch)]
        while len(batch) < BATCH:
            batch.append(best.replace(index, _random_circuit(search, part, search.capacity, limits[index])))
        solved = search.solve(batch, free_gauge=free_gauge, patience=100)
        if solved and search.converged(solved[0]):
            return solved[0]
        closest = sorted(closest + solved, key=lambda fit: fit.residuals.sum())[:2]
    return None


def _allowance(search: Search, share: float) -> float:
    """The steps for one stage: fewer where each step is slow."""
    return search.effort * share * min(_STEPS, 2 / search.step_seconds)


def _downselect(solved: list[Fit], part: Part, index: int) -> list[Fit]:
    """The beam: the lowest residuals, raised by the mean cost of each one's gates, and no minimum twice."""

    def score(fit: Fit) -> float:
        draft = fit.drafts[index]
        return fit.residuals.sum() * (part.cost(draft) / draft.length if draft.length else 1) ** 0.5

    beam: dict[bytes, Fit] = {}
    for fit in sorted(solved, key=score):
        beam.setdefault(fit.drafts[index].pairs.tobytes(), fit)
    return list(beam.values())[:_BEAM]


def _positions(search: Search, length: int) -> list[int]:
    """Where to try a new entangler: at the end, as in the paper, and anywhere else."""
    return [length, int(search.rng.integers(max(length, 1)))]


def _insert(search: Search, draft: Draft, position: int, pair: Pair) -> Draft:
    return draft.with_block(position, pair, random_rotations(search.rng, (2,), search.gate_set))


def _removal_order(search: Search, part: Part, draft: Draft) -> Iterator[int]:
    """The costliest gates first; of those, with arbitrary angles, the nearest to a product of one-qubit gates."""
    strength = np.abs(np.sin(draft.zz)) if search.gate_set == "native" else search.rng.random(draft.length)
    return iter(np.lexsort([strength, [-part.costs[a, b] for a, b in draft.pairs.tolist()]]).tolist())


def _mutate(search: Search, fit: Fit, limits: dict[int, float]) -> Fit:
    """Move one entangler of the part that is furthest from its target to any place and any affordable pair."""
    index = list(fit.drafts)[fit.residuals.argmax()]
    part, draft = search.parts[index], fit.drafts[index]
    if not draft.length:
        return fit.replace(index, _random_circuit(search, part, 0))
    draft = draft.without(int(search.rng.integers(draft.length)))
    pairs = [pair for pair, cost in part.costs.items() if part.cost(draft) + cost < limits[index]]
    position = int(search.rng.integers(draft.length + 1))
    return fit.replace(index, _insert(search, draft, position, pairs[search.rng.integers(len(pairs))]))


def _random_circuit(search: Search, part: Part, length: int, limit: float = np.inf) -> Draft:
    """Random angles on a random structure, of `length` entanglers or as many as cost less than `limit`."""
    allowed = np.array(list(part.costs), int).reshape(-1, 2)
    costs = np.array(list(part.costs.values()))
    # Under a limit, favour the cheap pairs: by a random amount, as the target may need the costly ones.
    preference = costs ** -(3 * search.rng.random() if limit < np.inf else 0)
    touches = (allowed[:, None, :, None] == allowed[:, None, :]).any((-1, -2))
    runs = np.zeros(len(allowed))  # how many times in a row each pair has been the last to act on both its qubits
    pairs: list[Pair] = []
    for draw in search.rng.random(length):
        # Two qubits have few dimensions, so each repeat of a pair is likelier to add no new one.
        weights = np.cumsum(preference * (costs < limit) * 0.1 ** np.minimum(runs**2, 12))
        if not weights.any():
            break
        choice = np.searchsorted(weights, draw * weights[-1], side="right")
        run = runs[choice] + 1
        runs[touches[choice]] = 0
        runs[choice] = run
        pairs.append(allowed[choice])
        limit -= costs[choice]
    return random_draft(search.rng, pairs, part.n_qubits, search.gate_set)
