"""Names for the phases between boundaries, from the order that their correlations show."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from tndisc.lattice import Lattice

from ._correlations import DISTANCES, offsets
from ._counting import with_correlations
from ._evidence import POLARIZED
from ._patterns import Patterns
from ._reach import STRONG
from ._results import Findings, Phase, StructureFactor

_SLOWEST_CRITICAL = 2**-0.25  # what doubling the distance leaves at the Ising transition; order keeps more
Waves = list[tuple[float, float]]  # in turns a site, down and across; an order's mirror images share its name
_CHAIN_ORDERS: dict[str, Waves] = {
    "ferro": [(0, 0)],
    "antiferro": [(0, 1 / 2)],
    "period3": [(0, 1 / 3)],
    "period4": [(0, 1 / 4)],
}
_LATTICE_ORDERS: dict[str, Waves] = {
    "ferro": [(0, 0)],
    "checkerboard": [(1 / 2, 1 / 2)],
    "stripes": [(0, 1 / 2), (1 / 2, 0)],
    "sqrt3xsqrt3": [(1 / 3, 1 / 3), (1 / 3, -1 / 3)],
    "stripes3": [(0, 1 / 3), (1 / 3, 0)],
    "stripes4": [(0, 1 / 4), (1 / 4, 0)],
    "star": [(1 / 2, 1 / 4), (1 / 4, 1 / 2)],
}
_PLOTTED_WAVES = 24  # along each direction; a multiple of every period above


class _Order(NamedTuple):
    """The strongest order of one setting: its correlation at middling and at long distances, beyond the `uniform`."""

    name: str
    near: float
    far: float
    uniform: float = 0.0

    @property
    def is_long(self) -> bool:
        return self.far > max(STRONG, _SLOWEST_CRITICAL * self.near)


def name_phases(patterns: Sequence[Patterns], findings: Findings) -> tuple[Phase, ...]:
    """The phases between the boundaries' intervals, with labels such as `A-antiferro-z` and `B-polarised-x`.

    The letters follow the param. The rest describes the middle of the phase in the bases that were measured, so a
    topological phase, or an order in another basis, is `no-local-order`. An order is named if it does not decay with
    distance. If it does decay, but is stronger than in the phases on either side, `-domains` is added.
    """
    params, ranges = np.unique(np.concatenate([each.params for each in patterns])), []
    for before, after in pairwise([None, *findings.boundaries, None]):
        start, stop = before.value if before else -np.inf, after.value if after else np.inf
        between = params[(params > start) & (params < stop)]
        clear = between[(between >= (before.high if before else start)) & (between <= (after.low if after else stop))]
        if not len(clear):  # the intervals cover the whole phase: take the value that is deepest within it
            clear = params[[np.argmax(np.minimum(params - start, stop - params))]]
        ranges.append(clear)
    middles = [_middles(patterns, findings, clear) for clear in ranges]
    orders, phases = [[_order(each) for each in middle] for middle in middles], []
    for index, (clear, middle) in enumerate(zip(ranges, middles, strict=True)):
        beside = [orders[other] for other in (index - 1, index + 1) if 0 <= other < len(ranges)]
        letter = chr(ord("A") + index % 26) + str(index // 26 or "")
        phases.append(Phase(f"{letter}-{_name(middle, orders[index], beside)}", float(clear[0]), float(clear[-1])))
    return tuple(phases)


def _middles(patterns: Sequence[Patterns], findings: Findings, params: Float[np.ndarray, " values"]) -> list[Patterns]:
    """Each uniform basis, at the one value that is nearest the middle of a range."""
    middles = []
    for each in (each for each in patterns if len(each.setting) == 1):
        value = [int(np.argmin(np.abs(each.params - np.median(params))))]
        if params[0] <= each.params[value[0]] <= params[-1]:
            each = with_correlations(each.take(np.array(value), each.params[value]))
            middles.append(each.symmetrized() if each.setting in findings.unsigned else each)
    return middles


def _name(middle: list[Patterns], orders: list[_Order], beside: list[list[_Order]]) -> str:
    if long := [order for order in orders if order.is_long]:
        return max(long, key=lambda order: order.far).name
    for each in middle:
        if each.odd_counts is not None and each.levels == 2 and each.length > 1:
            even, odd = (abs(_first_bond(table)) for table in (each.counts - each.odd_counts, each.odd_counts))
            if abs(even - odd) > max(POLARIZED * max(even, odd), STRONG):
                return f"dimerised-{'even' if even > odd else 'odd'}-{each.setting}"
    strongest = max(orders, key=lambda order: order.near, default=_Order("", 0, 0))
    rivals = [order.near for side in beside for order in side if order.name == strongest.name or order.is_long]
    if strongest.name.startswith("ferro"):  # a polarised neighbour may be a ferromagnet that broke its symmetry
        rivals += [order.uniform for side in beside for order in side if strongest.name.endswith(order.name[-1:])]
    if beside and strongest.near > max([STRONG, *rivals]):
        return f"{strongest.name}-domains"
    means = [(np.sqrt(each._correlations.uniform[0, 0]), each.setting) for each in middle]
    mean, setting = max(means, default=(0, ""))
    return f"polarised-{setting}" if mean > POLARIZED else "no-local-order"


def _first_bond(counts: Float[np.ndarray, "blocks 1 *bits"]) -> float:
    pair = counts.sum(axis=(0, 1)).reshape(2, 2, -1).sum(axis=2)
    return float(4 * np.linalg.det(pair / pair.sum()))


def _order(patterns: Patterns) -> _Order:
    """The wave that fits the correlations best; or order with no wavevector, as from couplings of random sign."""
    found = patterns._correlations
    (down, across), lattice = offsets(found.lattice), found.lattice
    distance = np.maximum(abs(down), abs(across))
    reach = min(distance.max(), max(patterns.sites // 2, 3))
    shells = [(distance > reach / 4) & (distance <= max(reach / 2, 1)), (distance > reach / 2) & (distance <= reach)]
    correlations = found.by_offset[0, 0] - found.uniform[0, 0]

    def amplitudes(waves: Waves) -> tuple[float, float]:
        wave = np.sum([np.cos(2 * np.pi * (q * down + k * across)) for q, k in waves], axis=0)
        near, far = ((correlations * wave)[shell].sum() / max((wave**2)[shell].sum(), 1e-9) for shell in shells)
        return len(waves) * near, len(waves) * far

    def explained(waves: Waves) -> float:
        each = [np.cos(2 * np.pi * (q * down + k * across))[shells[0] | shells[1]] for q, k in waves]
        return sum(max(correlations[shells[0] | shells[1]] @ wave, 0) ** 2 / max(wave @ wave, 1e-9) for wave in each)

    if reach < 2:
        return _Order("", 0, 0)
    orders = _orders(lattice)
    name = max(orders, key=lambda name: explained(orders[name]))
    best = _Order(f"{name}-{patterns.setting}", *amplitudes(orders[name]), found.uniform[0, 0])
    far = DISTANCES.index(max(r for r in DISTANCES if r <= reach))
    spread = np.sqrt(np.nanmax(found.connected[0, 0, :, far - 1 : far + 1], axis=0).clip(0))
    unsigned = _Order(f"ordered-{patterns.setting}", *spread)
    return unsigned if unsigned.is_long and best.far < unsigned.far / 2 else best


def _orders(lattice: Lattice) -> dict[str, Waves]:
    if min(lattice.shape) == 1:
        return {name: [waves[0] if lattice.rows == 1 else waves[0][::-1]] for name, waves in _CHAIN_ORDERS.items()}
    if lattice.diagonal:  # the square's checkerboard is the triangular lattice's third direction of stripes
        kept = {name: waves for name, waves in _LATTICE_ORDERS.items() if name != "checkerboard"}
        return kept | {"stripes": _LATTICE_ORDERS["stripes"] + _LATTICE_ORDERS["checkerboard"]}
    return _LATTICE_ORDERS


def structure_factors(
    patterns: Sequence[Patterns], findings: Findings, phases: Sequence[Phase]
) -> list[StructureFactor]:
    """S(q) in the middle of each phase and in each uniform basis, less the peak that the mean outcome gives."""
    factors = []
    for phase in phases:
        for each in _middles(patterns, findings, np.array([phase.low, phase.high])):
            found = each._correlations
            waves = []
            for offset, size in zip(offsets(found.lattice), found.lattice.shape, strict=True):
                turns = np.arange(_PLOTTED_WAVES + 1 if size > 1 else 1) / _PLOTTED_WAVES
                taper = 1 - abs(offset.ravel()) / (offset.max() + 1)  # Bartlett's, which keeps S from going negative
                waves.append(taper * np.exp(2j * np.pi * np.outer(turns, offset)))
            table = (waves[0] @ (found.by_offset[0, 0] - found.uniform[0, 0]) @ waves[1].T).real.round(4)
            factors.append(StructureFactor(phase.label, each.setting, tuple(map(tuple, table.tolist()))))
    return factors
