"""The shots that a scan may use: those that did not train the model, in bases that every param shares."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from tndisc import shots as shot_tables
from tndisc import stats
from tndisc.shots import Shots

from ._model import Model
from ._record import ShotData
from ._windows import Windows, class_numbers

_SAME_SHARE = 0.02  # settings whose shares vary less than this along a scan bias it by far less than its runs' noise


def unseen(model: Model, shots: Shots) -> tuple[Shots, list[str]]:
    """The shots less those that trained the model, and what to say of that."""
    data = model.record.data
    if model.trained_on is None:
        overlaps = isinstance(data, ShotData) and (
            data.params is None or np.isin(data.params, np.asarray(shots.params)).any()
        )
        warning = "This model does not record its training shots. If they are among these, train it again."
        return shots, [warning] if overlaps else []
    rest = shot_tables.without_used(shots, model.trained_on)
    if not rest.total:
        raise ValueError("every one of these shots trained the model: scan other shots, or train with a test fraction")
    used = shots.total - rest.total
    return rest, [f"{used:,} of the shots trained the model, and were left out."] if used else []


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

    model: Model
    shots: Shots
    group: Int[np.ndarray, " rows"]
    names: tuple[str, ...]
    setting: Int[np.ndarray, " rows"]
    shares: Float[np.ndarray, " settings"]

    @classmethod
    def by_param(cls, model: Model, shots: Shots) -> "Groups":
        """The values of a scan, for shots that are `comparable`."""
        names, setting = shot_tables.settings(shots)
        point = np.unique(np.asarray(shots.params), return_inverse=True)[1]
        return cls(model, shots, point, names, setting, np.bincount(setting, shots.counts) / shots.total)

    def held_out_classes(self) -> "Groups | None":
        """The model's test shots of each class, in the same settings with the same weights, if it has them all."""
        if (shots := self.model.held_out) is None:
            return None
        names, own = shot_tables.settings(shots)
        setting = np.array([self.names.index(name) if name in self.names else -1 for name in names])[own]
        shots, setting = shots.take(setting >= 0), setting[setting >= 0]
        classes = replace(self, shots=shots, group=class_numbers(shots, self.model.classes), setting=setting)
        return classes if len(np.unique(classes._cell)) == len(self.model.classes) * len(self.names) else None

    @property
    def _cell(self) -> Int[np.ndarray, " rows"]:
        return self.group * len(self.names) + self.setting

    @property
    def totals(self) -> Int[np.ndarray, " groups"]:
        return np.bincount(self.group, self.shots.counts).astype(int)

    @cached_property
    def windows(self) -> Windows:
        return Windows(self.shots, self.model.window, training_offsets(self.model))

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

    def draw(self, runs: int, rng: np.random.Generator) -> Int[np.ndarray, "groups distinct"]:
        """For each group, `runs` of its windows at random."""
        counts = self.shots.counts
        own_share = np.bincount(self._cell, counts)[self._cell] / self.totals[self.group]
        # Reweighting only where it matters keeps the circuits of scans that are in a run folder already.
        if np.abs(own_share - self.shares[self.setting]).max() > _SAME_SHARE:
            counts = counts * self.shares[self.setting] / own_share
        weights = np.zeros((len(self.totals), len(self.windows.states)))
        np.add.at(weights, (self.group[:, None], self.windows.index), counts[:, None])
        return rng.multinomial(runs, weights / weights.sum(axis=1, keepdims=True))


def training_offsets(model: Model) -> int:
    """At how many offsets the model's training windows were cut. A scan cuts its own likewise."""
    return data.offsets if isinstance(data := model.record.data, ShotData) else 1
