"""The two tasks on which training for states is measured: six central sites of a 32-site chain."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tndisc import shots, study, tn_core

WINDOW, SHOTS = 6, 2000


class Task(NamedTuple):
    """A family of chains, the two values at which it is trained, and how it is measured."""

    name: str
    chain: Callable[[float], tn_core.Chain]
    values: tuple[float, float]
    transition: float
    bases: tuple[str, ...]
    readout_error: tuple[float, float] | None = None

    def states(self, values: Sequence[float] | None = None, window: int = WINDOW) -> list[tn_core.Window]:
        return _ground_windows(self.chain, tuple(self.values if values is None else values), window)

    def measured(self, state: tn_core.Window, seed: Sequence[int], count: int = SHOTS, **tags: object) -> shots.Shots:
        """`count` shots, shared among the bases, one a row and with the readout error."""
        table = study.measure(state, self.bases, count // len(self.bases), seed=seed, **tags)
        table = replace(table.take(np.repeat(np.arange(len(table.bits)), table.counts)), counts=None)
        misread = np.random.default_rng([*seed, 1]).random(table.bits.shape)
        return shots.distinct(
            replace(table, bits=table.bits ^ (misread < np.array(self.readout_error or (0, 0))[table.bits]))
        )

    def labelled(self, seed: int) -> shots.Shots:
        return shots.concatenate(self.measured(state, [seed, k], label=str(k)) for k, state in enumerate(self.states()))


@functools.cache
def _ground_windows(chain: Callable, values: tuple[float, ...], window: int) -> list[tn_core.Window]:
    return study.ground_windows(map(chain, values), window)


ISING = Task("Ising", tn_core.tfim, (0.1, 10.0), 1.0, ("z", "x"))
CONG = Task("Cong's", functools.partial(tn_core.cong, 0.5), (-0.1, 1.6), 0.423, ("random",))
