"""Edits of one circuit by one or two entanglers, and random circuits.

The compiler's search makes them on drafts. The discriminator's search makes the same edits on gate sequences.
"""

import itertools

import numpy as np

from ._draft import Draft, Pair, in_angles, in_matrices, random_draft, random_rotations
from ._part import Part
from ._sequence import GateSequence, GateSet


def without_gate(sequence: GateSequence, position: int) -> GateSequence:
    """One sequence without its padding, and without one two-qubit gate. That gate's rotations join those before it."""
    return in_angles(in_matrices(sequence).without(position), sequence.gate_set)


def with_gate(
    sequence: GateSequence, position: int, pair: Pair, rng: np.random.Generator, *, twice: bool = False
) -> GateSequence:
    """One sequence without its padding, and with one more two-qubit gate, which acts along random axes.

    A single ZZ gate starts at an angle of zero.

    Args:
        position: How many of the sequence's two-qubit gates come before the new one.
        pair: Its control and target.
        twice: Add its inverse too. The matrix then stays the same, and has more angles to turn.
    """
    draft, gate_set = in_matrices(sequence), sequence.gate_set
    insert = _with_cancelling_pair if twice else _with_block
    return in_angles(insert(rng, gate_set, draft, position, pair), gate_set)


def _with_block(rng: np.random.Generator, gate_set: GateSet, draft: Draft, position: int, pair: Pair) -> Draft:
    return draft.with_block(position, pair, random_rotations(rng, (2,), gate_set))


def _with_cancelling_pair(
    rng: np.random.Generator, gate_set: GateSet, draft: Draft, position: int, pair: Pair
) -> Draft:
    axes = random_rotations(rng, (2,), gate_set)
    return draft.with_block(position, pair, axes, -1.0).with_block(position + 1, pair, axes, 1.0)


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


def random_insertion(rng: np.random.Generator, part: Part, draft: Draft, spare: float = np.inf) -> Draft:
    """One more entangler, at any place and on any pair that costs less than `spare`."""
    pairs = [pair for pair, cost in part.costs.items() if cost < spare]
    return _with_block(rng, part.gate_set, draft, int(rng.integers(draft.length + 1)), pairs[rng.integers(len(pairs))])


def insertions(rng: np.random.Generator, part: Part, draft: Draft) -> list[Draft]:
    """One more entangler on each pair: at the end, as in the paper, and anywhere else."""
    positions = draft.length, int(rng.integers(max(draft.length, 1)))
    return [_with_block(rng, part.gate_set, draft, position, pair) for position in positions for pair in part.costs]


def double_insertions(rng: np.random.Generator, part: Part, draft: Draft) -> list[Draft]:
    """Two more entanglers that cancel. One CNOT always jolts a circuit; two open new directions and lose nothing."""
    return [
        _with_cancelling_pair(rng, part.gate_set, draft, int(rng.integers(draft.length + 1)), pair)
        for pair in part.costs
    ]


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
    return random_insertion(rng, part, draft, limit - part.cost(draft))
