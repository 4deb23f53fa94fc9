"""Single sites that are dead, stuck or noisy."""

import numpy as np
from jaxtyping import Bool, Float

from ._table import Shots, without_empty_rows

_OUTCOMES = 2**21  # that are looked at
_FALSE_ALARM = 1e-3
_MOST = 0.2  # the share of the sites that can be at fault; where more differ, that is the nature of the sample
_MOST_VALUES = 300  # beyond this, neighbouring ones are taken together
_NAMED = 8


def faulty_sites(shots: Shots) -> tuple[Bool[np.ndarray, " sites"], Bool[np.ndarray, " sites"]]:
    """The sites that stop changing, and those that follow their neighbours half as well as the sites around do."""
    from scipy import ndimage  # here, since reading files does not import SciPy
    from scipy.special import ndtri

    counted = without_empty_rows(shots)
    varies = np.ptp(counted.bits, axis=0) > 0 if counted.total else np.ones(shots.sites, bool)
    sample = counted.take(slice(None, None, counted.bits.size // _OUTCOMES + 1))
    stuck, noisy = np.zeros((2, shots.sites), bool)
    if not sample.total or shots.lost is not None:
        return stuck, noisy
    changes = _changes(sample)
    enough = -2 * np.log(_FALSE_ALARM / changes.size)  # so many that a site half as lively would have changed
    if np.median(changes.sum(axis=0)) > enough:
        stuck = ~varies
    # A site that dies during the scan is as lively as most at one value, and still at the next while they are not.
    usual = np.median(changes, axis=1, keepdims=True)
    lively, still = (changes > usual / 2) & (changes > enough), (changes == 0) & (usual > enough)
    stuck = stuck | np.any(lively[1:] & still[:-1] | lively[:-1] & still[1:], axis=0)
    uniform = (sample.bases == sample.bases[:, :1]).all(axis=1)
    tables = [sample.take(rows) for basis in range(3) if np.any(rows := uniform & (sample.bases[:, 0] == basis))]
    if tables and shots.sites > 1:
        ties = [_ties(each) for each in tables]
        best = int(np.argmax([np.median(tie) * np.sqrt(each.total) for tie, each in zip(ties, tables, strict=True)]))
        around = ndimage.median_filter(ties[best], 9 if min(shots.lattice.shape) == 1 else 5, mode="mirror")
        error = np.median(tables[best].bits.var(axis=0)) / np.sqrt(tables[best].total)
        noisy = (ties[best] - ndtri(_FALSE_ALARM / shots.sites) * error < around / 2).ravel() & ~stuck
    return (stuck & (stuck.mean() <= _MOST), noisy & (noisy.mean() <= _MOST))


def _changes(shots: Shots) -> Float[np.ndarray, "values sites"]:
    """At each value of the param, how often each site did not give its commonest outcome."""
    params = shots.points[:, 0] if shots.points.shape[1] == 1 else np.zeros(len(shots.counts))
    order = np.argsort(params, kind="stable")
    starts = np.unique(params[order], return_index=True)[1]
    starts = starts[:: len(starts) // _MOST_VALUES + 1]
    bits, counts = shots.bits[order], shots.counts[order, None].astype(np.float32)
    seen = np.array([np.add.reduceat(counts * (bits == level), starts) for level in range(shots.levels)])
    return seen.sum(axis=0) - seen.max(axis=0)


def _ties(shots: Shots) -> Float[np.ndarray, "rows columns"]:
    """The largest covariance of each site with one of its neighbours."""
    weights = (shots.counts / shots.total).astype(np.float32)
    x = shots.bits.astype(np.float32)
    x = (x - weights @ x).reshape(-1, *shots.lattice.shape)
    down, across = (
        np.abs(np.tensordot(weights, a * b, 1)) for a, b in ((x[:, 1:], x[:, :-1]), (x[..., 1:], x[..., :-1]))
    )
    sides = [np.pad(down, (pad, (0, 0))) for pad in ((0, 1), (1, 0))]
    return np.max(sides + [np.pad(across, ((0, 0), pad)) for pad in ((0, 1), (1, 0))], axis=0)


def site_warnings(shots: Shots) -> list[str]:
    """A sentence for each kind of faulty site, which names them."""

    def named(faulty: Bool[np.ndarray, " sites"]) -> str:
        places = np.argwhere(faulty.reshape(shots.lattice.shape)).tolist()
        names = [str(column) if shots.lattice.rows == 1 else f"({row}, {column})" for row, column in places]
        more = f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
        return f"site{'s' * (len(names) > 1)} {', '.join(names[:_NAMED])}{more}, counting from 0"

    kinds = (
        "The outcome never changes at {}, over some or all of the shots, as if dead or stuck.",
        "The outcome is far less correlated with its neighbours than elsewhere at {}, as if noisy or often empty.",
    )
    return [kind.format(named(faulty)) for kind, faulty in zip(kinds, faulty_sites(shots), strict=True) if faulty.any()]
