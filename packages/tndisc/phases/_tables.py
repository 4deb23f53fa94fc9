"""Shot tables along a parameter: their window counts, and their means in settings that every value shares."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from tndisc import shots as shot_tables
from tndisc import stats
from tndisc.shots import Shots

from ._counting import count_shots
from ._patterns import Patterns

_SAME_SHARE = 0.02  # settings whose shares vary less than this along a scan bias it by far less than its runs' noise
# A random stream of its own: with the one that simulated the shots, blocks would be dealt by outcome.
_DEALING = 0xB10C


def with_params(shots: Shots) -> tuple[Shots, list[str]]:
    """The shots that have a param, and a warning if others do not."""
    if shots.params is None or not np.any(usable := np.isfinite(shots.params) & (shots.counts > 0)):
        raise ValueError("a scan needs each shot's param: add a param column, or give it in a manifest")
    skipped = int(shots.counts[~usable].sum())
    warnings = [f"{skipped} shots have no param, and were left out."] if skipped else []
    return (shots if usable.all() else shots.take(usable)), warnings


def shot_patterns(shots: Shots, seed: int, *, binned: bool = True) -> list[Patterns]:
    """The counts of each measurement setting, of shots that all have a param.

    No readout error is undone. The evidence allows for any such error, known or not, and undoing one only adds noise.
    """
    shots = shot_tables.without_lost(shots)
    if not shots.total:
        return []
    (names, setting), rng = shot_tables.settings(shots), np.random.default_rng([seed, _DEALING])
    times, patterns = shot_tables.correlation_times(shots), []
    period = shot_tables.order_period(shots) if shots.lattice.rows == 1 else 1
    skipped = np.logical_or(*shot_tables.faulty_sites(shots))
    for number, name in enumerate(names):
        rows = setting == number
        own = shots if len(names) == 1 else shots.take(rows)
        options: dict[str, Any] = {"setting": name, "bases": own.bases, "counts": own.counts, "times": times[rows]}
        options |= {"period": period, "lattice": shots.lattice, "levels": shots.levels, "skipped": skipped}
        patterns.append(count_shots(np.asarray(own.params), own.bits, rng, binned=binned, **options))
    return patterns


def comparable(shots: Shots) -> tuple[Shots, list[str]]:
    """The shots in the settings that every param has; or, if there are none, in the setting that most params have."""
    names, setting = shot_tables.settings(shots)
    values, point = np.unique(np.asarray(shots.params), return_inverse=True)
    covered = np.bincount(np.unique(setting * len(values) + point) // len(values))
    kept = covered == len(values) if covered.max() == len(values) else np.arange(len(names)) == covered.argmax()
    if kept.all():
        return shots, []
    used, dropped = (" and ".join(np.array(names)[which]) for which in (kept, ~kept))
    warning = (
        f"The bases differ from one value to another, and responses can only be compared within a basis. The scan "
        f"uses {used}, at {covered.max()} of the {len(values)} values, and leaves out {dropped}."
    )
    return shots.take(kept[setting]), [warning]


@dataclass(frozen=True)
class Groups:
    """Shots in groups, such as the values of a scan, whose means all give each setting the same weight.

    Attributes:
        group: The group of each row, and `setting` its measurement setting.
        names: The names of the settings, and `shares` the weight of each.
    """

    shots: Shots
    group: Int[np.ndarray, " rows"]
    names: tuple[str, ...]
    setting: Int[np.ndarray, " rows"]
    shares: Float[np.ndarray, " settings"]

    @classmethod
    def by_param(cls, shots: Shots) -> "Groups":
        """The values of a scan, for shots that are `comparable`."""
        names, setting = shot_tables.settings(shots)
        point = np.unique(np.asarray(shots.params), return_inverse=True)[1]
        return cls(shots, point, names, setting, np.bincount(setting, shots.counts) / shots.total)

    def like(self, shots: Shots, group: Int[np.ndarray, " rows"], count: int) -> "Groups | None":
        """Other shots in `count` groups, in the same settings with the same weights, if each group has them all."""
        names, own = shot_tables.settings(shots)
        setting = np.array([self.names.index(name) if name in self.names else -1 for name in names])[own]
        known = setting >= 0
        others = replace(self, shots=shots.take(known), group=group[known], setting=setting[known])
        return others if len(np.unique(others._cell)) == count * len(self.names) else None

    @property
    def _cell(self) -> Int[np.ndarray, " rows"]:
        return self.group * len(self.names) + self.setting

    @property
    def totals(self) -> Int[np.ndarray, " groups"]:
        return np.bincount(self.group, self.shots.counts).astype(int)

    def means(self, table: Float[np.ndarray, "rows classes"]) -> Float[np.ndarray, "groups classes"]:
        by_class = (stats.group_means(values, self._cell, counts=self.shots.counts) for values in table.T)
        return np.stack([each.stratified(self.shares).means for each in by_class], axis=1)

    def errors(self, table: Float[np.ndarray, "rows classes"]) -> Float[np.ndarray, "groups classes"]:
        """The standard errors of `means`, allowing for serial correlation and for random bases that are repeated."""
        drawn = np.array([name == "random" for name in self.names])[self.setting]
        clusters = None
        if drawn.any():
            bases = np.ascontiguousarray(self.shots.bases).view(f"V{self.shots.sites}")[:, 0]
            clusters = np.where(drawn, np.unique(bases, return_inverse=True)[1], -1)
        columns = []
        for values in table.T[1:] if table.shape[1] == 2 else table.T:  # two answers have the same error
            inflation = shot_tables.correlation_times(self.shots, values)
            found = stats.group_means(
                values, self._cell, counts=self.shots.counts, inflation=inflation, clusters=clusters
            )
            columns.append(found.stratified(self.shares).errors)
        return np.broadcast_to(np.stack(columns, axis=1), (len(columns[0]), table.shape[1]))

    def chances(self, index: Int[np.ndarray, "rows windows"]) -> Float[np.ndarray, "groups distinct"]:
        """The share of each distinct window in each group. `index` says which distinct window each one is."""
        counts = self.shots.counts
        own_share = np.bincount(self._cell, counts)[self._cell] / self.totals[self.group]
        # Reweighting only where it matters keeps the circuits of scans that are in a run folder already.
        if np.abs(own_share - self.shares[self.setting]).max() > _SAME_SHARE:
            counts = counts * self.shares[self.setting] / own_share
        weights = np.zeros((len(self.totals), index.max() + 1))
        np.add.at(weights, (self.group[:, None], index), counts[:, None])
        return weights / weights.sum(axis=1, keepdims=True)
