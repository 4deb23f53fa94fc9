"""Names for the phases between boundaries, from the order that their windows show."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from jaxtyping import Float

from ._patterns import Patterns
from ._results import Findings, Phase

_ORDERED = 0.15  # the connected correlation across a window, above which an order is named
_POLARIZED = 0.5  # the same for the magnetisation
_BY_PERIOD = {1: "ferro", 2: "antiferro", 3: "period3", 4: "period4"}


def name_phases(patterns: Sequence[Patterns], findings: Findings) -> tuple[Phase, ...]:
    """The phases between the boundaries' intervals, with labels such as `A-antiferro-z` and `B-polarised-x`.

    The letters follow the param. The rest describes the middle of the phase in the bases that were measured, so a
    topological phase, or an order in another basis, is `no-local-order`.
    """
    params = np.unique(np.concatenate([each.params for each in patterns]))
    patterns = [each.symmetrized() if each.setting in findings.unsigned else each for each in patterns]
    phases = []
    for index, (before, after) in enumerate(pairwise([None, *findings.boundaries, None])):
        start, stop = before.value if before else -np.inf, after.value if after else np.inf
        between = params[(params > start) & (params < stop)]
        clear = between[(between >= (before.high if before else start)) & (between <= (after.low if after else stop))]
        if not len(clear):  # the intervals cover the whole phase: take the value that is deepest within it
            clear = between[[np.argmax(np.minimum(between - start, stop - between))]]
        letter = chr(ord("A") + index % 26) + str(index // 26 or "")
        phases.append(Phase(f"{letter}-{_order(patterns, clear)}", float(clear[0]), float(clear[-1])))
    return tuple(phases)


def _order(patterns: Sequence[Patterns], params: Float[np.ndarray, " values"]) -> str:
    orders, polarizations = [(_ORDERED, "")], [(_POLARIZED, "no-local-order")]
    for each in (each for each in patterns if len(each.setting) == 1):
        value = int(np.argmin(np.abs(each.params - np.median(params))))
        if not params[0] <= each.params[value] <= params[-1]:
            continue
        m = each.magnetization()[value]
        polarizations.append((abs(m), f"polarised-{each.setting}"))
        chances = each.counts[:, value].sum(axis=0).ravel()
        spins = 1 - 2 * np.indices([2] * each.length).reshape(each.length, -1)
        correlations = (spins[0] * spins[1:]) @ chances / chances.sum() - m**2  # at distances 1, 2, ...
        if each.length > 2:
            distances = np.arange(1, each.length)
            waves = {period: np.mean(correlations * np.cos(2 * np.pi * distances / period)) for period in _BY_PERIOD}
            period = max(waves, key=waves.__getitem__)
            orders.append((np.abs(correlations[-2:]).mean(), f"{_BY_PERIOD[period]}-{each.setting}"))
    return max(orders)[1] or max(polarizations)[1]
