"""Measured shots as a source: the product states that they leave, or the states behind them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Float, Int

from tndisc import phases, stats, tomography
from tndisc import shots as shot_tables
from tndisc._common.progress import Progress
from tndisc.phases import Groups
from tndisc.shots import Shots
from tndisc.stats import Response
from tndisc.tomography import ReadoutError

from .._model.model import Model
from .._model.record import ShotData
from .._model.windows import Using, Windows, class_numbers, patch_of, training_runs
from .._predict.prediction import shot_circuits
from .fitted import responses_to_states
from .plane import with_one_param
from .source import Evidence, Experiment

_DRAWN_ONE_BY_ONE = 10**6  # Only a simulation has more runs at a param, and there nothing is bought.


@dataclass(frozen=True)
class ShotSource:
    """Shots that all have a param.

    Attributes:
        table: The shots that give the evidence.
        compared: Those of them that give a response, in bases that the params share.
        for_states: Whether the response is that to the states behind the shots.
    """

    table: Shots
    compared: Shots
    warnings: Sequence[str]
    readout_error: ReadoutError | None
    seed: int
    progress: Progress
    for_states: bool = False
    spin_flip: str | None = None
    param_name: str = "param"
    plane: phases.Plane | None = None

    @classmethod
    def of(cls, shots: Shots, readout_error: ReadoutError | None, seed: int, progress: Progress) -> "ShotSource":
        readout_error = None if readout_error is None else tomography.check_readout_error(readout_error)
        shots, plane = with_one_param(shots)
        placed, skipped = phases.with_params(shots)
        warnings = [*shot_tables.reading_warnings(shots), *skipped]
        name = next(iter(shots.param_names), "param")
        return cls(placed, placed, warnings, readout_error, seed, progress, param_name=name, plane=plane)

    def for_model(self, model: Model, for_states: bool) -> "ShotSource":
        """Without the shots that trained the model."""
        shot_tables.window_index(self.table, patch_of(model))  # if it cannot read them, say that first
        fresh, trained = _unseen(model, self.table)
        if not (usable := fresh if for_states else shot_tables.without_lost(fresh)).total:
            raise ValueError("every shot has a lost site: scan for the states behind them, with --for states")
        compared, other_bases = phases.comparable(usable)
        warnings, flip = [*self.warnings, *trained, *other_bases], _training_data(model).spin_flip
        # The lines of a plane have few shots to spare, and their verdicts owe nothing to the model.
        table = fresh if self.plane is None else self.table
        return replace(self, table=table, compared=compared, warnings=warnings, for_states=for_states, spin_flip=flip)

    @property
    def size(self) -> int:
        return len(np.unique(np.asarray(self.compared.params)))

    def shots(self, seed: int) -> Shots:
        return shot_tables.without_lost(self.table)

    def evidence(self) -> Evidence:
        whole = self.shots(self.seed)
        patterns = phases.shot_patterns(whole, self.seed, binned=self.plane is None)
        origin = "That evidence is in the recorded shots, not in the runs."
        return Evidence(patterns, f"{whole.total:,} shots of {whole.sites} sites", "", origin, self.spin_flip)

    def response(self, model: Model, using: Using) -> tuple[Response, Sequence[str]]:
        return self._to_states(model, using) if self.for_states else self._to_shots(model, using)

    def _to_shots(self, model: Model, using: Using) -> tuple[Response, Sequence[str]]:
        def summary(groups: Groups) -> tuple[np.ndarray, np.ndarray]:
            windows = Windows(groups.shots, patch_of(model))
            tables = [windows.of_shots(part) for part in training_runs(model, using)]
            return np.stack([groups.means(table) for table in tables]), groups.errors(tables[0])

        means, errors = summary(groups := Groups.by_param(self.compared))
        test, record, ends, end_errors = model.held_out, model.record, None, None
        if test is not None and (classes := groups.like(test, class_numbers(test, model.classes), len(model.classes))):
            ends, end_errors = summary(classes)
        elif model.trained_on is None and isinstance(record.data, ShotData) and not record.for_states:
            ends = _stored_ends(model, using)  # without its test shots, a model has only its training responses
        params, trials = np.unique(np.asarray(self.compared.params)), stats.GroupMeans(means[0], errors).trials
        weaker = "This model was trained for states, and this is its weaker response to their collapsed shots."
        return Response(params, means[0], trials, groups.totals, means, ends, end_errors), [weaker] * record.for_states

    def _to_states(self, model: Model, using: Using) -> tuple[Response, Sequence[str]]:
        params, record = np.unique(np.asarray(self.compared.params)), model.record
        groups = [self.compared.take(self.compared.params == value) for value in params]
        totals = np.array([group.total for group in groups])
        need = f"fitting a state takes at least {tomography.FEWEST_SHOTS} shots"
        if not np.any(enough := totals >= tomography.FEWEST_SHOTS):
            raise ValueError(f"{need} at each value: pool them, or scan the shots themselves with --for shots")
        means, errors, warnings = responses_to_states(
            training_runs(model, using),
            [group for group, kept in zip(groups, enough, strict=True) if kept],
            patch_of(model),
            readout_error=self.readout_error,
            seed=self.seed,
            progress=self.progress,
        )
        ends, end_errors = _stored_ends(model, using) if record.for_states else None, None
        if ends is not None and record.tomography is not None:
            end_errors = np.array([[state.accuracy_error] * len(model.classes) for state in record.tomography.states])
        trials = stats.GroupMeans(means[0], errors).trials
        few = [] if enough.all() else [f"{np.sum(~enough)} values were left out, since {need}."]
        return Response(params[enough], means[0], trials, totals[enough], means, ends, end_errors), few + warnings

    def experiment(self, model: Model, runs: Int[np.ndarray, " points"], *, as_released: bool = False) -> Experiment:
        """Windows are drawn at each param, and each distinct one is a circuit.

        Releases 40b8466 and 7ef82c3 drew for all params at once. Their run folders resume `as_released`.
        """
        windows, params = Windows(self.compared, patch_of(model)), np.unique(np.asarray(self.compared.params))
        chances = Groups.by_param(self.compared).chances(windows.index)
        if as_released:
            drawn = np.random.default_rng(self.seed).multinomial(runs, chances)
        else:
            drawn = np.array([_draw(*point, self.seed) for point in zip(chances, runs, params, strict=True)])
        asked = drawn[:, (used := drawn.any(axis=0))]
        return Experiment(
            shot_circuits(model, windows.states[used]),
            asked.sum(axis=0),
            [f"Circuit {index}" for index in range(used.sum())],
            lambda counts: stats.share_out(counts, asked, np.random.default_rng([self.seed, 1])),
            if_lost=["Each lost circuit is one kind of window, so its absence biases the response."],
        )


def _draw(chances: Float[np.ndarray, " windows"], runs: int, param: float, seed: int) -> Int[np.ndarray, " windows"]:
    """A param's own stream of draws, so that more runs or another param only add to the shots that were bought."""
    random = np.random.default_rng([seed, int.from_bytes(f"{param + 0:.9g}".encode())])
    first = random.choice(len(chances), min(runs, _DRAWN_ONE_BY_ONE), p=chances)
    return np.bincount(first, minlength=len(chances)) + random.multinomial(runs - len(first), chances)


def _training_data(model: Model) -> ShotData:
    return data if isinstance(data := model.record.data, ShotData) else ShotData()


def _stored_ends(model: Model, using: Using) -> np.ndarray | None:
    stored = (responses := model.record.responses) and getattr(responses, using)
    return np.array(stored) if stored else None


def _unseen(model: Model, shots: Shots) -> tuple[Shots, list[str]]:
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
