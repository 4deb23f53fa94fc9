"""What the stages of a search share: it solves their candidates, and keeps count of steps and time."""

import itertools
import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from jaxtyping import PRNGKeyArray

from tndisc._common.tracing import host_generator
from tndisc.manifold import require_x64

from ._layers import FREE_ANGLES
from ._part import Compilation, Part
from ._solver import Fit, optimise

Log = Callable[[str], object]

BATCH = 8
_STAGE_STEPS, _STAGE_SECONDS = 4000, 2.0
_MAX_STEPS = 400  # for one candidate, on average over a batch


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
        self.rng = host_generator(key)
        self.deadline = np.inf if time_budget is None else time.monotonic() + time_budget
        self.out_of_time = False
        self.steps = 0  # of one part each

        longest = max(part.generic_length for part in parts)
        self.capacity = longest + 2 + longest // 20  # the longest circuit worth trying
        # A cautious guess from the size of the normal equations, which no clock can disturb.
        self._step_seconds = 1e-9 * (FREE_ANGLES[parts[0].gate_set] * self.capacity) ** 3 / 3 + 5e-5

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
        """Optimise candidates in turn, until one meets the tolerance or they have used up the steps."""
        count = len(batch[0].drafts)
        affordable = (self.deadline - time.monotonic()) / (self._step_seconds * count)
        steps, solved = int(min(steps, max(affordable, 10))), []
        for start in batch:
            fit, taken = optimise(
                self.parts, start, free_gauge=free_gauge, tolerance=tolerance, patience=patience, max_steps=steps
            )
            solved.append(fit)
            self.steps += taken * count
            steps -= taken
            if fit.residual <= tolerance or steps <= 0:
                break
        if self.progress is not None:
            best = min(solved, key=lambda fit: fit.residual)
            lengths = ", ".join(f"{self.parts[index].name} {draft.length}" for index, draft in best.drafts.items())
            self.progress(f"two-qubit gates: {lengths}; residual {best.residual:.1e}")
        return solved
