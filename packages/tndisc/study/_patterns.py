"""Shots and states as the window counts that `tndisc.phases` works on."""

from collections.abc import Sequence

import numpy as np

from tndisc import phases
from tndisc import shots as shot_tables
from tndisc.shots import Shots

from ._saved_states import SavedStates
from ._sources import Sweep
from ._state_responses import ReadoutError

# A random stream of its own: with the one that simulated the shots, blocks would be dealt by outcome.
_DEALING = 0xB10C


def with_params(shots: Shots) -> tuple[Shots, list[str]]:
    """The shots that have a param, and a warning if others do not."""
    if shots.params is None or not np.any(usable := np.isfinite(shots.params) & (shots.counts > 0)):
        raise ValueError("a scan needs each shot's param: add a param column, or give it in a manifest")
    skipped = int(shots.counts[~usable].sum())
    return shots.take(usable), [f"{skipped} shots have no param, and were left out."] if skipped else []


def shot_patterns(shots: Shots, readout_error: ReadoutError | None, seed: int) -> list[phases.Patterns]:
    """The counts of each measurement setting, of shots that all have a param."""
    shots = shot_tables.without_lost(shots)
    if not shots.total:
        return []
    (names, setting), rng = shot_tables.settings(shots), np.random.default_rng([seed, _DEALING])
    times, period, patterns = shot_tables.correlation_times(shots), shot_tables.order_period(shots), []
    for number, name in enumerate(names):
        own = shots.take(rows := setting == number)
        options = {"setting": name, "bases": own.bases, "counts": own.counts, "times": times[rows], "period": period}
        patterns.append(phases.count_shots(np.asarray(own.params), own.bits, rng, **options))  # type: ignore[arg-type]
    return patterns if readout_error is None else [each.without_readout_error(*readout_error) for each in patterns]


def for_evidence(sweep: Sweep) -> Sweep:
    """The sweep at a bond dimension that can place a transition: 2 puts the Ising chain's at 0.85, and 4 at 0.99."""
    return sweep.with_bond_dimension(max(sweep.input_chi, 4))


def sweep_patterns(sweep: Sweep, values: Sequence[float]) -> list[phases.Patterns]:
    """Those of the infinite ground states. A finite bond dimension rounds a transition as a finite chain does."""
    windows = sweep.windows(phases.LONGEST_WINDOW, values)
    return phases.count_states(values, windows, sites=sweep.input_chi**2)


def by_param(saved: SavedStates) -> tuple[SavedStates, list[float]]:
    """The states in the order of their params, and those."""
    if None in saved.params:
        raise ValueError(f"a scan needs each state's param, and {saved.names[saved.params.index(None)]} has none")
    params = np.array(saved.params, float)
    values, order, repeats = np.unique(params, return_index=True, return_counts=True)
    if repeats.max() > 1:
        raise ValueError(f"a scan takes one state at each param, and {repeats.max()} have {values[repeats.argmax()]:g}")
    columns = saved.states, saved.labels, saved.params, saved.names
    return SavedStates(*(tuple(column[i] for i in order) for column in columns)), values.tolist()  # type: ignore[arg-type]


def saved_patterns(saved: SavedStates) -> list[phases.Patterns]:
    """Those of saved states, with one site more than is needed, so that both sublattices count."""
    windows = saved.windows(min(phases.LONGEST_WINDOW + 1, saved.max_window))
    return phases.count_states(np.array(saved.params, float), windows, sites=saved.max_window)
