"""Circuits without a prior as plain arrays, and the random edits that the search makes to them."""

from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float, Int

from tndisc.compile import ClassifierGates, GateSequence, GateSet, identity, pad, stack

Rng = np.random.Generator
_NUDGE = 0.1  # an exact identity is often a saddle point, so new angles start a little off it


class Circuit(NamedTuple):
    """U_D of each site and then U_C, as the arrays of one stack. Each part's gates come before its padding."""

    pairs: Int[np.ndarray, "parts slots 2"]
    first: Float[np.ndarray, "parts qubits rotation_angles"]
    blocks: Float[np.ndarray, "parts slots block_angles"]

    @property
    def counts(self) -> Int[np.ndarray, " parts"]:
        return np.sum(self.pairs[..., 0] != self.pairs[..., 1], axis=-1)

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    @property
    def room(self) -> Int[np.ndarray, " parts"]:
        return self.pairs.shape[1] - self.counts

    def copy(self) -> Self:
        return type(self)(*(np.array(array) for array in self))

    def as_gates(self, gate_set: GateSet, n_classes: int) -> ClassifierGates:
        sites = GateSequence(self.pairs[:-1], self.first[:-1], self.blocks[:-1], gate_set)
        readout = GateSequence(self.pairs[-1], self.first[-1], self.blocks[-1], gate_set)
        return ClassifierGates(None, None, sites, readout, 0, n_classes)


def empty(window: int, n_qubits: int, slots: int, gate_set: GateSet) -> Circuit:
    nothing = stack([pad(identity(n_qubits, gate_set), slots)] * (window + 1))
    return Circuit(np.asarray(nothing.pairs, np.int32), np.asarray(nothing.first), np.asarray(nothing.blocks))


def without_prior(gates: ClassifierGates) -> Circuit:
    slots = max(gates.sites.pairs.shape[1], len(gates.readout.pairs))
    sites, readout = (
        part if part.pairs.shape[-2] == slots else pad(part, slots) for part in (gates.sites, gates.readout)
    )
    parts = Circuit(*(np.concatenate([getattr(sites, name), getattr(readout, name)[None]]) for name in Circuit._fields))
    order = np.argsort(parts.pairs[..., :1] == parts.pairs[..., 1:], axis=1, kind="stable")
    return Circuit(np.take_along_axis(parts.pairs, order, 1), parts.first, np.take_along_axis(parts.blocks, order, 1))


def embedded(circuit: Circuit, blank: Circuit) -> Circuit:
    """The same classifier in the shape of `blank`. Any new sites are on the right, and idle."""
    result = blank.copy()
    parts, slots = np.r_[: len(circuit.pairs) - 1, -1], int(circuit.counts.max())
    result.pairs[parts, :slots], result.blocks[parts, :slots] = circuit.pairs[:, :slots], circuit.blocks[:, :slots]
    result.first[parts] = circuit.first
    return result


def _pick(rng: Rng, weights: np.ndarray) -> int:
    return int(rng.choice(len(weights), p=weights / weights.sum()))


def _usefulness(circuit: Circuit) -> Float[np.ndarray, " parts"]:
    """How much each part can do with gates: the first sites read meet a bond that is still nearly empty."""
    window, n_qubits = len(circuit.pairs) - 1, circuit.first.shape[1]
    return np.append(np.minimum(np.arange(window, 0, -1) / n_qubits, 1), 0.4)


def _insert(circuit: Circuit, part: int, at: int, pair: np.ndarray, angles: np.ndarray) -> None:
    for array, row in ((circuit.pairs, pair), (circuit.blocks, angles)):
        array[part] = np.insert(array[part, :-1], at, row, axis=0)


def _remove(circuit: Circuit, part: int, at: int) -> None:
    for array in (circuit.pairs, circuit.blocks):
        array[part] = np.append(np.delete(array[part], at, axis=0), 0 * array[part, :1], axis=0)


def _random_pair(rng: Rng, n_qubits: int, physical: bool = False) -> np.ndarray:
    return (
        rng.permutation([int(rng.integers(n_qubits - 1)), n_qubits - 1]) if physical else rng.permutation(n_qubits)[:2]
    )


def _redraw(circuit: Circuit, part: int, count: int, rng: Rng) -> None:
    n_qubits = circuit.first.shape[1]
    circuit.pairs[part] = 0
    for at in range(count):
        pair = _random_pair(rng, n_qubits, physical=at == 0)
        while n_qubits > 2 and at and set(pair) == set(circuit.pairs[part, at - 1]):
            pair = _random_pair(rng, n_qubits)
        circuit.pairs[part, at] = pair
    for angles in (circuit.first, circuit.blocks):
        angles[part] = rng.uniform(-np.pi, np.pi, angles[part].shape)


def random_circuit(blank: Circuit, budget: int, rng: Rng) -> Circuit:
    """Random gates and angles, with each gate given to the part that is furthest short of its share."""
    circuit, share = blank.copy(), _usefulness(blank) * rng.uniform(0.8, 1.2, len(blank.pairs))
    # The readout, and then the sites read last, are served first: without them nothing else reaches the label.
    counts = (np.roll(np.arange(len(share)), -1) < budget).astype(int)
    while counts.sum() < min(budget, blank.room.sum()):
        counts[np.argmax((counts < blank.room) * share / (counts + 0.5))] += 1
    for part, count in enumerate(counts):
        _redraw(circuit, part, count, rng)
    return circuit


def pruned(circuit: Circuit, budget: int, rng: Rng) -> Circuit:
    """The circuit less random gates, down to the budget. Neighbours on one pair go together: they may cancel."""
    circuit = circuit.copy()
    while circuit.size > budget:
        part = _pick(rng, circuit.counts**2)
        at = int(rng.integers(circuit.counts[part]))
        pair = circuit.pairs[part, at].copy()
        _remove(circuit, part, at)
        if circuit.size > budget and np.array_equal(circuit.pairs[part, at], pair):
            _remove(circuit, part, at)
    return circuit


def _add_cancelling_pair(circuit: Circuit, part: int, rng: Rng, physical: bool = False) -> None:
    at, pair = int(rng.integers(circuit.counts[part] + 1)), _random_pair(rng, circuit.first.shape[1], physical)
    for _ in range(2):
        _insert(circuit, part, at, pair, _NUDGE * rng.normal(size=circuit.blocks.shape[2:]))


def grown(circuit: Circuit, budget: int, rng: Rng) -> Circuit:
    """The circuit with pairs of gates that nearly cancel, up to the budget: more freedom, and nothing lost."""
    circuit = circuit.copy()
    while circuit.size + 2 <= budget and np.any(circuit.room >= 2):
        idle = np.flatnonzero(circuit.counts == 0)
        part = idle[0] if len(idle) else _pick(rng, _usefulness(circuit) * (circuit.room >= 2))
        _add_cancelling_pair(circuit, part, rng, physical=bool(len(idle)))
    return circuit


def _with_new_part(circuit: Circuit, budget: int, rng: Rng) -> Circuit:
    circuit, part = circuit.copy(), _pick(rng, _usefulness(circuit))
    _redraw(circuit, part, circuit.counts[part] + min(budget - circuit.size, circuit.room[part], 2), rng)
    return circuit


def _with_moved_gate(circuit: Circuit, budget: int, rng: Rng) -> Circuit:
    circuit = pruned(circuit, budget - 1, rng)
    part = _pick(rng, _usefulness(circuit) * (circuit.room > 0))
    at, pair = int(rng.integers(circuit.counts[part] + 1)), _random_pair(rng, circuit.first.shape[1])
    _insert(circuit, part, at, pair, rng.normal(size=circuit.blocks.shape[2:]))
    return circuit


def _with_new_pair(circuit: Circuit, budget: int, rng: Rng) -> Circuit:
    return grown(pruned(circuit, max(budget - 2, 0), rng), budget, rng)


def _shaken(circuit: Circuit, budget: int, rng: Rng) -> Circuit:
    first, blocks = (angles + 0.4 * rng.normal(size=angles.shape) for angles in (circuit.first, circuit.blocks))
    return Circuit(circuit.pairs, first, blocks)


def mutated(circuit: Circuit, budget: int, rng: Rng) -> Circuit:
    """A random neighbour within the budget. Drawing a whole part afresh is the edit that pays most often."""
    edits = _with_new_part, _with_moved_gate, _with_new_pair, _shaken
    return edits[_pick(rng, np.array([2.0, 1, 1, 1]))](circuit, budget, rng)
