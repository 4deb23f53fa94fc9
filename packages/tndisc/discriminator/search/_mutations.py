"""Random classifiers within a gate budget, and their mutations. `tndisc.compile` makes the edits within one part."""

import dataclasses

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from tndisc.compile import GateSequence, with_gate, without_gate

from ._layout import Parts, gate_counts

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
        demand = self._demand() * self.rng.uniform(1 - _DEMAND_SPREAD, 1 + _DEMAND_SPREAD, len(self.uses))
        # The readout, and then the sites read last, are served first: without them nothing else reaches the label.
        counts = np.roll(np.cumsum(np.roll(self.uses, 1)) <= budget, -1).astype(int)
        loading = self._loading_parts if budget >= _LOADING_BUDGET * len(self.uses) else []
        counts[loading], demand[loading] = 2, 0
        while np.any(shortfall := (self._room(counts, budget) > 0) * demand / (counts + 0.5)):
            counts[np.argmax(shortfall)] += 1
        parts = _copy(self.template)
        for part, count in enumerate(counts):
            self._redraw(parts, part, count)
        for qubit, part in enumerate(loading):
            self._load(parts, part, qubit)
        return parts

    def pruned(self, parts: Parts, budget: int) -> Parts:
        """Less random gates, down to the budget. Neighbours on one pair go together: they may cancel."""
        parts = _copy(parts)
        while self.size(parts) > max(budget, 0):
            counts = gate_counts(parts)
            part = self._pick(counts**2)
            position = int(self.rng.integers(counts[part]))
            pair = set(parts.pairs[part, position])
            _replace(parts, part, without_gate(_part(parts, part), position))
            if self.size(parts) > budget and set(parts.pairs[part, position]) == pair:
                _replace(parts, part, without_gate(_part(parts, part), position))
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
                part = self._pick(self._demand() * open_parts)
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
        parts, counts, part = _copy(parts), gate_counts(parts), self._pick(self._demand())
        self._redraw(parts, part, counts[part] + min(self._room(counts, budget)[part], 2))
        return parts

    def _with_new_angles(self, parts: Parts, budget: int) -> Parts:
        parts = _copy(parts)
        self._redraw_angles(parts, self._pick(self._demand()))
        return parts

    def _with_moved_gate(self, parts: Parts, budget: int) -> Parts:
        parts = self.pruned(parts, budget - 1)
        if np.any(open_parts := self._room(gate_counts(parts), budget) > 0):
            self._insert(parts, self._pick(self._demand() * open_parts), twice=False)
        return parts

    def _with_rewired_gate(self, parts: Parts, budget: int) -> Parts:
        parts, counts = _copy(parts), gate_counts(parts)
        if counts.any():
            part = self._pick(counts)
            parts.pairs[part, self.rng.integers(counts[part])] = self._random_pair(physical=False)
        return parts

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

    def _pick(self, odds: np.ndarray) -> int:
        return int(self.rng.choice(len(odds), p=odds / odds.sum()))

    def _random_pair(self, *, physical: bool) -> np.ndarray:
        """Two qubits in either order. With `physical`, one of them is the site's."""
        last = self.template.n_qubits - 1
        return self.rng.permutation([int(self.rng.integers(last)), last] if physical else last + 1)[:2]

    def _insert(self, parts: Parts, part: int, *, twice: bool) -> int:
        count = gate_counts(parts)[part]
        position, (control, target) = int(self.rng.integers(count + 1)), self._random_pair(physical=not count)
        _replace(parts, part, with_gate(_part(parts, part), position, (control, target), self.rng, twice=twice))
        return position

    def _redraw(self, parts: Parts, part: int, count: int) -> None:
        """The first gate touches the site, and none repeats the pair before it unless there is no other."""
        parts.pairs[part] = 0
        for position in range(count):
            pair = self._random_pair(physical=position == 0)
            while parts.n_qubits > 2 and position and set(pair) == set(parts.pairs[part, position - 1]):
                pair = self._random_pair(physical=False)
            parts.pairs[part, position] = pair
        self._redraw_angles(parts, part)

    def _redraw_angles(self, parts: Parts, part: int) -> None:
        for angles in parts.first, parts.blocks:
            angles[part] = self.rng.uniform(-np.pi, np.pi, angles[part].shape)


def changed_parts(child: Parts, parent: Parts) -> Bool[np.ndarray, " parts"]:
    """Which parts a mutation touched."""
    return np.any(jax.tree.leaves(jax.tree.map(lambda a, b: np.any(a != b, axis=(1, 2)), child, parent)), axis=0)


def _copy(parts: Parts) -> Parts:
    return jax.tree.map(np.array, parts)


def _part(parts: Parts, index: int) -> GateSequence:
    return jax.tree.map(lambda array: array[index], parts)


def _replace(parts: Parts, index: int, sequence: GateSequence) -> None:
    count = len(sequence.pairs)
    parts.pairs[index], parts.blocks[index] = 0, 0
    parts.pairs[index, :count], parts.blocks[index, :count] = sequence.pairs, sequence.blocks
    parts.first[index] = sequence.first
