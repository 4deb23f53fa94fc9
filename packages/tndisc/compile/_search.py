"""The host's side of a search: it packs candidates into batches of one shape, and keeps count of steps and time."""

import itertools
import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, PRNGKeyArray

from tndisc._common.compiling import quick_jit
from tndisc._common.tracing import host_generator
from tndisc.manifold import require_x64

from ._draft import Draft
from ._jacobian import FREE_ANGLES, Target
from ._part import Compilation, Part
from ._runtime import one_thread
from ._solver import Point, SolverOptions, solve_batch

Log = Callable[[str], object]

BATCH = 8
_GAUGED_PARTS = 4  # a classifier has four; sources are padded to as many, and so share its trace
_STAGE_STEPS, _STAGE_SECONDS = 4000, 2.0
_MAX_STEPS = 400  # for one candidate, on average over a batch


class Fit(NamedTuple):
    """Drafts for some of the parts, by their index, and the gauge in which they have their squared residuals."""

    drafts: dict[int, Draft]
    gauge: np.ndarray | None
    residuals: Float[np.ndarray, "drafts"] = np.full(1, np.inf)

    @property
    def residual(self) -> float:
        return float(self.residuals.max())

    def replace(self, index: int, draft: Draft) -> "Fit":
        """A new candidate, not yet solved."""
        return Fit(self.drafts | {index: draft}, self.gauge)


class Search:
    """What the stages of one compilation share. Without a time budget, nothing in it depends on the clock."""

    def __init__(
        self,
        parts: Sequence[Part],
        key: PRNGKeyArray,
        *,
        tolerance: float,
        effort: float,
        time_budget: float | None,
        progress: Log | None,
        margin: float = 1.0,
    ) -> None:
        require_x64()
        for name, value in ("tolerance", tolerance), ("effort", effort):
            if not 0 < value < np.inf:
                raise ValueError(f"The {name} must be a positive number, but is {value}.")
        if time_budget is not None and not time_budget >= 0:
            raise ValueError(f"The time budget must be zero or more seconds, but is {time_budget}.")
        self.parts, self.tolerance, self.effort, self.progress = parts, float(tolerance), effort, progress
        self.aim = self.tolerance / margin  # what the search reaches for; results are judged by the tolerance
        self.gate_set = parts[0].gate_set
        self.rng = host_generator(key)
        self.deadline = np.inf if time_budget is None else time.monotonic() + time_budget
        self.out_of_time = False
        self.steps = 0  # of one part each

        longest = max(part.generic_length for part in parts)
        self.capacity = longest + 2 + longest // 20
        columns = max(len(part.inputs) for part in parts)
        self._targets = [part.target(columns) for part in parts]
        # A cautious guess from the size of the normal equations, which no clock can disturb.
        self._step_seconds = 1e-9 * (FREE_ANGLES[self.gate_set] * self.capacity) ** 3 / 3 + 5e-5

    def expired(self) -> bool:
        """Whether time is up. Ask only where there is more to do, since the result then says it was cut short."""
        self.out_of_time = self.out_of_time or time.monotonic() >= self.deadline
        return self.out_of_time

    def allowance(self, share: float) -> float:
        """The steps that one stage may spend in vain: fewer where each step is slow."""
        return self.effort * share * min(_STAGE_STEPS, _STAGE_SECONDS / self._step_seconds)

    def converged(self, fit: Fit) -> bool:
        return fit.residual <= self.aim

    def solve(self, candidates: Iterable[Fit], *, free_gauge: bool, patience: float) -> list[Fit]:
        """Optimise candidates for the same parts until one converges; those that were tried, the best first."""
        solved: list[Fit] = []
        candidates = iter(candidates)
        while not any(map(self.converged, solved)) and (batch := list(itertools.islice(candidates, BATCH))):
            if self.expired():
                break
            solved += self._solve(batch, free_gauge, self.aim, patience, _MAX_STEPS * len(batch))
        return sorted(solved, key=lambda fit: (not self.converged(fit), fit.residuals.sum()))

    def finish(self, fit: Fit, *, free_gauge: bool) -> tuple[list[Compilation], np.ndarray]:
        """Polish the angles past the tolerance, which costs no gates; then each part's result, and the gauge."""
        if time.monotonic() < self.deadline:
            polished = self._solve([fit], free_gauge, 1e-24, 1e4, 40)[0]
            # The sum of the residuals fell, but one of them may have risen.
            if self.converged(polished) or not self.converged(fit):
                fit = polished
        drafts = [(part, fit.drafts[index]) for index, part in enumerate(self.parts)]
        results = [part.finish(draft, fit.gauge, self.tolerance, self.out_of_time) for part, draft in drafts]
        return results, np.eye(0) if fit.gauge is None else fit.gauge

    def _solve(self, batch: list[Fit], free_gauge: bool, tolerance: float, patience: float, steps: int) -> list[Fit]:
        indices, gauged = list(batch[0].drafts), batch[0].gauge is not None
        slots = _GAUGED_PARTS * math.ceil(len(indices) / _GAUGED_PARTS) if gauged else 1
        targets = [self._targets[index] for index in (indices * slots)[:slots]]
        stacked = Target(*map(np.stack, zip(*targets, strict=True)))
        affordable = (self.deadline - time.monotonic()) / (self._step_seconds * len(indices))
        steps = int(min(steps, max(affordable, 10)))
        settings = SolverOptions(len(batch), len(indices), free_gauge, tolerance, float(patience), steps)
        solver, starts = quick_jit(solve_batch, "gate_set"), self._pack(batch, indices, slots)
        with one_thread():
            point, residuals, taken = jax.device_get(solver(stacked, starts, settings, self.gate_set))
        self.steps += int(taken.sum()) * len(indices)

        def unpack(row: int) -> Fit:
            drafts = {}
            for slot, index in enumerate(indices):
                pairs, first, local, zz = (array[row, slot] for array in point.drafts)
                length = batch[row].drafts[index].length
                drafts[index] = Draft(pairs[:length], first, local[:length], zz[:length])
            return Fit(drafts, point.gauge[row] if gauged else None, residuals[row, : len(indices)])

        solved = [unpack(row) for row in np.flatnonzero(taken).tolist()]
        if self.progress is not None:
            best = min(solved, key=lambda fit: fit.residual)
            lengths = ", ".join(f"{self.parts[index].name} {draft.length}" for index, draft in best.drafts.items())
            self.progress(f"two-qubit gates: {lengths}; residual {best.residual:.1e}")
        return solved

    def _pack(self, batch: list[Fit], indices: list[int], slots: int) -> Point:
        longest = max(draft.length for fit in batch for draft in fit.drafts.values())
        while self.capacity < longest:  # rare, and a new trace
            self.capacity += 2 + self.capacity // 2
        identity = np.eye(2, dtype=self.parts[0].matrix.dtype)
        packed = Draft(
            np.zeros((BATCH, slots, self.capacity, 2), int),
            np.tile(identity, (BATCH, slots, self.parts[0].n_qubits, 1, 1)),
            np.tile(identity, (BATCH, slots, self.capacity, 2, 1, 1)),
            np.zeros((BATCH, slots, self.capacity)),
        )
        for row, fit in enumerate(batch):
            for slot, index in enumerate(indices):
                for array, values in zip(packed, fit.drafts[index], strict=True):
                    array[row, slot, : len(values)] = values
        gauges = [fit.gauge for fit in batch if fit.gauge is not None]
        return Point(packed, np.array((gauges * BATCH)[:BATCH], identity.dtype) if gauges else None)
