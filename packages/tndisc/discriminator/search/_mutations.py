"""Random classifiers within a gate budget, and their mutations. `tndisc.compile` makes the edits within one part."""

import dataclasses
import functools
import itertools

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from tndisc.compile import GateSequence, with_gate, without_gate

from ._layout import Parts, gate_counts

Pair = tuple[int, int]

_READOUT_DEMAND = 0.4  # U_C only has to bring the answer to one qubit, so it needs fewer gates than a site
_LOADING_DEMAND = 0.2  # a site that is only moved into the bond needs little attention
_LOADING_BUDGET = 3  # the gates for each part, on average, from which two a site can be spared for loading
_DEMAND_SPREAD = 0.2  # random starts differ by this much in how they share out the gates
_NUDGE = 0.1  # an exact identity is often a saddle point, so a cancelling pair starts this many radians off it
_SHAKE = 0.2  # radians: enough to leave a shallow minimum, and too little to forget the circuit
# How often each mutation is drawn: a new part, new angles for a part, a moved gate, a rewired gate.
_MUTATION_ODDS = np.array([2.0, 1, 2, 1])


@dataclasses.dataclass(frozen=True)
class Mutator:
    """Draws and mutates classifiers of the shape of `template`. A run uses each part as often as `uses` says.

    Attributes:
        loaded_sites: In a random classifier, this many of the first sites read are each moved into a bond qubit. Two
            CNOTs do that and lose nothing, whereas random gates there would have to learn it.
    """

    template: Parts
    uses: Int[np.ndarray, " parts"]
    rng: np.random.Generator
    loaded_sites: int = 0

    @property
    def smallest_budget(self) -> int:
        """One gate; or, where sites share a circuit and so cannot be left idle one by one, one gate for every part."""
        return int(self.uses.sum()) if self.uses.max() > 1 else 1

    def size(self, parts: Parts) -> int:
        """The two-qubit gates in a run."""
        return int(gate_counts(parts) @ self.uses)

    def random(self, budget: int) -> Parts:
        """Random gates and angles, with each gate given to the part that is furthest short of its demand."""
        demand = self._demand * self.rng.uniform(1 - _DEMAND_SPREAD, 1 + _DEMAND_SPREAD, len(self.uses))
        # The readout, and then the sites read last, are served first: without them nothing else reaches the label.
        counts = np.roll(np.cumsum(np.roll(self.uses, 1)) <= budget, -1).astype(int)
        loading = self._loading_parts if budget >= _LOADING_BUDGET * len(self.uses) else []
        counts[loading], demand[loading] = 2, 0
        parts = _copy(self.template)
        self._redraw(parts, slice(None), self._shared_out(counts, demand, budget))
        for qubit, part in enumerate(loading):
            self._load(parts, part, qubit)
        return parts

    def pruned(self, parts: Parts, budget: int) -> Parts:
        """Less random gates, down to the budget. Neighbours on one pair go together: they may cancel."""
        parts = _copy(parts)
        pairs, counts = parts.pairs, gate_counts(parts)

        def remove(part: int, position: int) -> None:
            _replace(parts, part, without_gate(_part(parts, part), position))
            counts[part] -= 1

        while counts @ self.uses > max(budget, 0):
            part = self._pick(counts**2)
            position = int(self.rng.integers(counts[part]))
            pair = set(pairs[part, position].tolist())
            remove(part, position)
            if counts @ self.uses > budget and set(pairs[part, position].tolist()) == pair:
                remove(part, position)
        return parts

    def grown(self, parts: Parts, budget: int) -> Parts:
        """With pairs of gates that nearly cancel, up to the budget: more freedom, and nothing lost.

        Idle sites come first, and of those the nearest to a site that is read.
        """
        parts = _copy(parts)
        while np.any(open_parts := self._room(counts := gate_counts(parts), budget) >= 2):
            idle = np.flatnonzero(open_parts & (counts == 0))
            if len(idle):
                part = idle[np.argmin(np.abs(idle - np.argmax(np.convolve(counts, np.ones(3), "same"))))]
            else:
                part = self._pick(self._demand * open_parts)
            position = self._insert(parts, part, twice=True)
            parts.blocks[part, position] += _NUDGE * self.rng.normal(size=parts.blocks.shape[-1])
        return parts

    def shaken(self, parts: Parts) -> Parts:
        """The same gates, with noise on every angle."""
        first, blocks = (angles + _SHAKE * self.rng.normal(size=angles.shape) for angles in (parts.first, parts.blocks))
        return GateSequence(parts.pairs, first, blocks, parts.gate_set)

    def mutated(self, parts: Parts, budget: int) -> Parts:
        """A random neighbour within the budget."""
        mutations = self._with_new_part, self._with_new_angles, self._with_moved_gate, self._with_rewired_gate
        return mutations[self._pick(_MUTATION_ODDS)](parts, budget)

    def _with_new_part(self, parts: Parts, budget: int) -> Parts:
        parts, counts, part = _copy(parts), gate_counts(parts), self._pick(self._demand)
        self._redraw(parts, slice(part, part + 1), [counts[part] + min(self._room(counts, budget)[part], 2)])
        return parts

    def _with_new_angles(self, parts: Parts, budget: int) -> Parts:
        parts = _copy(parts)
        self._redraw_angles(parts, self._pick(self._demand))
        return parts

    def _with_moved_gate(self, parts: Parts, budget: int) -> Parts:
        parts = self.pruned(parts, budget - 1)
        if np.any(open_parts := self._room(gate_counts(parts), budget) > 0):
            self._insert(parts, self._pick(self._demand * open_parts), twice=False)
        return parts

    def _with_rewired_gate(self, parts: Parts, budget: int) -> Parts:
        parts, counts = _copy(parts), gate_counts(parts)
        if counts.any():
            part = self._pick(counts)
            parts.pairs[part, self.rng.integers(counts[part])] = self._random_pair(physical=False)
        return parts

    @functools.cached_property
    def _demand(self) -> Float[np.ndarray, " parts"]:
        """How much each part can do with gates: the first sites read meet a bond that is still nearly empty."""
        sites_read = np.arange(len(self.uses) - 1, 0, -1) * self.uses[:-1]
        demand = np.append(np.minimum(sites_read / self.template.n_qubits, 1), _READOUT_DEMAND)
        demand[self._loading_parts] = _LOADING_DEMAND
        return demand

    @property
    def _loading_parts(self) -> list[int]:
        """The part that fills each bond qubit. Sites are read from the right, and the last read must do the work."""
        return list(range(len(self.uses) - 2, 0, -1))[: self.loaded_sites]

    def _load(self, parts: Parts, part: int, qubit: int) -> None:
        """Nearly a swap of the site with this bond qubit, which is still in |0>."""
        site = parts.n_qubits - 1
        parts.pairs[part, :2] = (site, qubit), (qubit, site)
        for angles in parts.first, parts.blocks:
            angles[part] = _NUDGE * self.rng.normal(size=angles[part].shape)

    def _room(self, counts: Int[np.ndarray, " parts"], budget: int) -> Int[np.ndarray, " parts"]:
        """How many more gates each part has slots and budget for."""
        return np.minimum(self.template.pairs.shape[1] - counts, (budget - counts @ self.uses) // self.uses)

    def _shared_out(self, counts: Int[np.ndarray, " parts"], demand: np.ndarray, budget: int) -> list[int]:
        """The counts, raised to fill the budget. A part's claim to one more gate is its demand over its count + 1/2."""
        held = np.arange(self.template.pairs.shape[1])
        claims = (held >= counts[:, None]) * demand[:, None] / (held + 0.5)
        claimants = np.argsort(-claims, axis=None, kind="stable")[: np.count_nonzero(claims)] // len(held)
        raised, uses, spare = counts.tolist(), self.uses.tolist(), budget - int(counts @ self.uses)
        for part in claimants.tolist():
            if uses[part] <= spare:
                raised[part], spare = raised[part] + 1, spare - uses[part]
        return raised

    def _pick(self, odds: np.ndarray) -> int:
        total = odds.cumsum()
        return int(total.searchsorted(self.rng.random() * total[-1], side="right"))

    def _random_pair(self, *, physical: bool, unlike: Pair = (0, 0)) -> Pair:
        """Two qubits in either order, not those of `unlike` if there are others. With `physical`, one is the site's."""
        pairs = _pairs(self._n_qubits, physical, unlike)
        return pairs[int(self.rng.random() * len(pairs))]

    @functools.cached_property
    def _n_qubits(self) -> int:
        return self.template.n_qubits

    def _insert(self, parts: Parts, part: int, *, twice: bool) -> int:
        count = gate_counts(parts)[part]
        position, (control, target) = int(self.rng.integers(count + 1)), self._random_pair(physical=not count)
        _replace(parts, part, with_gate(_part(parts, part), position, (control, target), self.rng, twice=twice))
        return position

    def _redraw(self, parts: Parts, which: slice, counts: list[int]) -> None:
        """In each part the first gate touches the site, and none repeats the pair before it."""
        for pairs, count in zip(parts.pairs[which], counts, strict=True):
            pairs[:] = pair = (0, 0)
            for position in range(count):
                pairs[position] = pair = self._random_pair(physical=position == 0, unlike=pair)
        self._redraw_angles(parts, which)

    def _redraw_angles(self, parts: Parts, which: int | slice) -> None:
        for angles in parts.first, parts.blocks:
            angles[which] = self.rng.uniform(-np.pi, np.pi, angles[which].shape)


def changed_parts(child: Parts, parent: Parts) -> Bool[np.ndarray, " parts"]:
    """Which parts a mutation touched."""
    differences = child.pairs != parent.pairs, child.first != parent.first, child.blocks != parent.blocks
    return np.any([each.any(axis=(1, 2)) for each in differences], axis=0)


@functools.cache
def _pairs(n_qubits: int, physical: bool, unlike: Pair) -> list[Pair]:
    every = [(a, b) for a, b in itertools.permutations(range(n_qubits), 2) if not physical or n_qubits - 1 in (a, b)]
    return [pair for pair in every if set(pair) != set(unlike)] or every


def _copy(parts: Parts) -> Parts:
    return jax.tree.map(np.array, parts)


def _part(parts: Parts, index: int) -> GateSequence:
    return jax.tree.map(lambda array: array[index], parts)


def _replace(parts: Parts, index: int, sequence: GateSequence) -> None:
    for slots, new in (parts.pairs[index], sequence.pairs), (parts.blocks[index], sequence.blocks):
        slots[: len(new)], slots[len(new) :] = new, 0
    parts.first[index] = sequence.first
