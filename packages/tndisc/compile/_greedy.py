"""The search over circuit structures: jump to the generic length, grow a beam from nothing, and prune.

Each stage works on one part of a `Fit`. Any other parts in it keep their structure, and their angles follow the gauge.
A stage's `share` scales the solver steps that it may spend.
"""

import collections
import math
from collections.abc import Iterator

import numpy as np

from ._draft import Draft
from ._moves import double_insertions, double_removals, insertions, random_circuit, relocation, removals
from ._part import Part
from ._search import BATCH, Search
from ._solver import Fit

_BEAM = 2
_MARGIN = 1e-9  # by which a cost must fall to count as lower


def synthesise(search: Search, index: int, gauge: np.ndarray | None) -> Fit:
    """A short circuit for one part in a fixed gauge. The quickest stage runs first, in case time runs out."""
    # Where even a generic circuit is short, pruning alone comes close, and growth needs fewer steps.
    share = np.clip(search.parts[index].generic_length / 30, 0.3, 1)
    return prune(search, grow(search, jump(search, index, gauge), index, share=share), [index])


def jump(search: Search, index: int, gauge: np.ndarray | None) -> Fit:
    """Meet the tolerance from random structures just long enough for a generic target, or a little longer."""
    part = search.parts[index]
    length = part.generic_length
    best = Fit({index: random_circuit(search.rng, part, 0)}, gauge)
    for attempt in range(8):
        starts = [best.replace(index, random_circuit(search.rng, part, length)) for _ in range(BATCH)]
        best = min([best, *search.solve(starts, free_gauge=False, patience=1000)], key=lambda fit: fit.residual)
        if search.converged(best) or search.expired():
            break
        length += 1 + attempt * length // 40
    return best


def grow(search: Search, best: Fit, index: int, *, share: float = 1.0, free_gauge: bool = False) -> Fit:
    """The paper's greedy compilation: add entanglers one by one, and keep a beam of the best circuits of each length.

    This finds the short circuits of structured targets, and returns `best` unless it finds a cheaper one. A gate that
    helped early is often useless later, so each pass goes back down by removals, and the next starts from both.
    """
    part, rng = search.parts[index], search.rng
    stop = search.steps + search.allowance(share)
    beams: dict[int, list[Fit]] = collections.defaultdict(list)

    def children(length: int, rising: bool) -> Iterator[Fit]:
        def edit(parent: Fit, drafts: list[Draft]) -> list[Fit]:
            return [parent.replace(index, draft) for draft in drafts]

        if not length:
            yield from edit(best, [random_circuit(rng, part, 0) for _ in range(BATCH // 2)])
        for parent in beams[length - 1 if rising else length + 1]:
            yield from edit(parent, (insertions if rising else removals)(rng, part, parent.drafts[index]))
        for parent in beams[length - 2 if rising else length + 2][:1]:
            draft = parent.drafts[index]
            yield from edit(parent, double_insertions(rng, part, draft) if rising else double_removals(part, draft))

    def cost(fit: Fit) -> float:
        return part.cost(fit.drafts[index])

    for length, rising in _passes(math.ceil(3 * search.effort), search.capacity):
        limit = cost(best) - _MARGIN if search.converged(best) else np.inf
        if length * min(part.costs.values(), default=1) >= limit:
            continue
        if search.steps >= stop or search.expired():
            break
        candidates = sorted((child for child in children(length, rising) if cost(child) < limit), key=cost)
        solved = search.solve(candidates, free_gauge=free_gauge, patience=200)
        if solved and search.converged(solved[0]):
            best = solved[0]
        beams[length] = _downselect(solved + beams[length], part, index)
    return best


def prune(search: Search, best: Fit, indices: list[int], *, share: float = 1.0, free_gauge: bool = False) -> Fit:
    """Shorten the given parts in turn, until none can be shortened."""
    while indices:
        index, *indices = indices
        if cheaper := shorten(search, best, index, share=share, free_gauge=free_gauge):
            best, indices = cheaper, [*indices, index]
    return best


def shorten(search: Search, best: Fit, index: int, *, share: float = 1.0, free_gauge: bool = False) -> Fit | None:
    """Look for a fit in which one part costs less and no other costs more.

    Each batch has removals from the best fit, relocations in the nearest misses, and fresh random circuits.
    """
    part, draft, rng = search.parts[index], best.drafts[index], search.rng
    if not draft.length or not search.converged(best):
        return None
    limits = {i: search.parts[i].cost(other) + (-1 if i == index else 1) * _MARGIN for i, other in best.drafts.items()}

    def relocated(miss: Fit) -> Fit:
        worst = list(miss.drafts)[miss.residuals.argmax()]
        return miss.replace(worst, relocation(rng, search.parts[worst], miss.drafts[worst], limits[worst]))

    stop = search.steps + search.allowance(share) * math.sqrt(len(best.drafts))
    shorter = [best.replace(index, smaller) for smaller in removals(rng, part, draft)]
    misses: list[Fit] = []
    # A short circuit has few structures, and they are soon all tried.
    for _ in range(math.ceil(2 * search.effort * len(part.costs) ** min(draft.length - 1, 8))):
        if search.steps >= stop or search.expired():
            break
        batch, shorter = shorter[: BATCH // 2], shorter[BATCH // 2 :]
        batch += map(relocated, (misses * BATCH)[: BATCH - 2 - len(batch)])
        while len(batch) < BATCH:
            batch.append(best.replace(index, random_circuit(rng, part, search.capacity, limits[index])))
        solved = search.solve(batch, free_gauge=free_gauge, patience=100)
        if solved and search.converged(solved[0]):
            return solved[0]
        misses = sorted(misses + solved, key=lambda fit: fit.residuals.sum())[:_BEAM]
    return None


def _passes(count: int, longest: int) -> Iterator[tuple[int, bool]]:
    """Each length to visit, and whether on the way up. Every pass climbs higher than the last."""
    for number in range(count):
        top = min(8 + 4 * number, longest)
        yield from ((length, True) for length in range(top + 1))
        yield from ((length, False) for length in reversed(range(1, top)))


def _downselect(solved: list[Fit], part: Part, index: int) -> list[Fit]:
    """The beam: the lowest residuals, weighted by what their gates cost, and no structure twice."""
    beam: dict[bytes, Fit] = {}
    for fit in sorted(solved, key=lambda fit: fit.residuals.sum() * math.sqrt(part.cost(fit.drafts[index]) or 1)):
        beam.setdefault(fit.drafts[index].pairs.tobytes(), fit)
    return list(beam.values())[:_BEAM]
