"""New candidates for a search: random circuits, and edits of a circuit by one or two entanglers."""

import itertools

import numpy as np

from ._draft import Draft, Pair, random_draft, random_rotations
from ._part import Part


def random_circuit(rng: np.random.Generator, part: Part, length: int, limit: float = np.inf) -> Draft:
    """Random angles on a random structure, of `length` entanglers or as many as cost less than `limit`."""
    allowed = np.array(list(part.costs), int).reshape(-1, 2)
    costs = np.array(list(part.costs.values()))
    # Under a limit, favour the cheap pairs: by a random amount, as the target may need the costly ones.
    preference = costs ** -(3 * rng.random() if limit < np.inf else 0)
    touches = (allowed[:, None, :, None] == allowed[:, None, :]).any((-1, -2))
    runs = np.zeros(len(allowed))  # how many times in a row each pair has been the last to act on both its qubits
    pairs: list[Pair] = []
    for draw in rng.random(length):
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
    return random_draft(rng, pairs, part.n_qubits, part.gate_set)


def insertions(rng: np.random.Generator, part: Part, draft: Draft) -> list[Draft]:
    """One more entangler on each pair: at the end, as in the paper, and anywhere else."""
    positions = draft.length, int(rng.integers(max(draft.length, 1)))
    return [draft.with_block(position, pair, _axes(rng, part)) for position in positions for pair in part.costs]


def double_insertions(rng: np.random.Generator, part: Part, draft: Draft) -> list[Draft]:
    """Two more entanglers that cancel. One CNOT always jolts a circuit; two open new directions and lose nothing."""
    drafts = []
    for pair in part.costs:
        position, axes = int(rng.integers(draft.length + 1)), _axes(rng, part)
        drafts.append(draft.with_block(position, pair, axes, -1.0).with_block(position, pair, axes, 1.0))
    return drafts


def removals(rng: np.random.Generator, part: Part, draft: Draft) -> list[Draft]:
    """One entangler fewer. The costliest go first; of those, with arbitrary angles, the weakest."""
    strength = np.abs(np.sin(draft.zz)) if part.gate_set == "native" else rng.random(draft.length)
    order = np.lexsort((strength, -np.array([part.costs[a, b] for a, b in draft.pairs.tolist()])))
    return [draft.without(position) for position in order.tolist()]


def double_removals(part: Part, draft: Draft) -> list[Draft]:
    """Two entanglers fewer: those next in line on one pair, which may all but cancel."""
    places = (np.flatnonzero((draft.pairs == pair).all(axis=1)).tolist() for pair in part.costs)
    return [draft.without(late).without(early) for line in places for early, late in itertools.pairwise(line)]


def relocation(rng: np.random.Generator, part: Part, draft: Draft, limit: float) -> Draft:
    """One entangler moved to any place, and to any pair that keeps the cost under `limit`."""
    if not draft.length:
        return random_circuit(rng, part, 0)
    draft = draft.without(int(rng.integers(draft.length)))
    spare = limit - part.cost(draft)
    pairs = [pair for pair, cost in part.costs.items() if cost < spare]
    return draft.with_block(int(rng.integers(draft.length + 1)), pairs[rng.integers(len(pairs))], _axes(rng, part))


def _axes(rng: np.random.Generator, part: Part) -> np.ndarray:
    return random_rotations(rng, (2,), part.gate_set)
