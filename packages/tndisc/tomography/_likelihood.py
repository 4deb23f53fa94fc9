"""The likelihood of shots under a purified MPS.

The bond is carried from both ends of the window. Through the outer three sites it is carried once for every string of
symbols, so that a row of six sites is two look-ups and a dot product. Rows go in chunks of one size, so that one
compiled program serves every data set and every split of it.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int, UInt8

from tndisc._common.tracing import inlined

from ._correlators import Correlators

LOST = 6  # the symbols before it are 2 * basis + bit
_SYMBOLS = LOST + 1
_PAULI_OF_BASIS = (2, 1, 3)  # the places of z, x and y in the order I, X, Z, Y
CHUNK = 1023  # rows contracted together; with the row for the trace, they stay in a core's cache
_TABULATED_SITES = 3  # at each end: 343 strings, which is fewer than the rows of a chunk
_OUTLIERS = 1e-4  # the weight of the fully mixed state, so that one stray shot cannot make the likelihood zero

_SPINS = np.array([1, -1] * 3 + [0])[:, None]  # each symbol's eigenvalue, and below the Pauli that it measured
_MEASURED, _IDENTITY = np.eye(4)[[*np.repeat(_PAULI_OF_BASIS, 2), 0]], np.eye(4)[0]


def _effects(up: float, down: float) -> Float[ArrayLike, "symbols 4"]:
    """Each symbol's measurement operator in I, X, Z and Y, scaled so that a fully mixed site gives about 1."""
    return _IDENTITY + _SPINS * ((down - up) * _IDENTITY + (1 - up - down) * _MEASURED)


def row_likelihoods(
    state: Correlators, symbols: UInt8[ArrayLike, "rows sites"], readout_error: tuple[float, float]
) -> Float[Array, " rows"]:
    """The log of how much likelier each row is in the state than in the fully mixed one."""
    effects = _effects(*readout_error)
    # A last row with every site lost gives the state's trace.
    columns = jnp.pad(symbols, [(0, 1), (0, 0)], constant_values=LOST).T.astype(jnp.int32)
    first = min(_TABULATED_SITES, len(columns) // 2)
    last = max(first, len(columns) - _TABULATED_SITES)
    lefts = _looked_up(state.left, state.sites[:first], effects, columns[:first])
    rights = _looked_up(state.right, state.sites[last:][::-1].swapaxes(1, 3), effects, columns[last:][::-1])

    @inlined
    def step(vectors: Float[Array, "bond rows"], site: tuple[Array, Array]) -> tuple[Array, None]:
        matrices, effect = site  # the rows are last, since XLA vectorises along that axis
        images = (matrices.reshape(-1, len(vectors)) @ vectors).reshape(4, *vectors.shape)
        return sum(images[pauli] * effect[pauli] for pauli in range(4)), None  # type: ignore[return-value]

    if first < last:
        middle = state.sites[first:last].transpose(0, 2, 3, 1), jnp.asarray(effects)[columns[first:last]].mT
        lefts = jax.lax.scan(step, lefts.T, middle)[0].T
    weights = jnp.sum(lefts * rights, axis=1)
    return jnp.log(jnp.maximum(weights[:-1] / weights[-1], 0) + _OUTLIERS)


@inlined
def _looked_up(
    start: Float[ArrayLike, " bond"],
    sites: Float[Array, "sites bond 4 bond"],
    effects: Float[ArrayLike, "symbols 4"],
    columns: Int[Array, "sites rows"],
) -> Float[Array, "rows bond"]:
    """The bond after a few sites for each row, from a table of all strings of symbols."""
    table = jnp.asarray(start)[None]
    for matrices in jnp.unstack(jnp.matmul(effects, sites)):
        table = (table @ matrices.reshape(len(matrices), -1)).reshape(-1, len(matrices))
    return table.at[_SYMBOLS ** np.arange(len(sites))[::-1] @ columns].get(mode="promise_in_bounds")


class Likelihood(NamedTuple):
    """Shots laid out for fitting: each distinct window once, in chunks that are filled up with rows of no weight.

    Attributes:
        symbols: The distinct windows.
        weights: How often each occurs.
        place: Which of them each window of each shot is.
        counts: How many shots each row of `place` stands for.
    """

    symbols: UInt8[np.ndarray, "chunks rows sites"]
    weights: Float[np.ndarray, "chunks rows"]
    place: Int[np.ndarray, "shots windows"]
    counts: Int[np.ndarray, " shots"]
    readout_error: tuple[float, float]

    @classmethod
    def of(
        cls,
        symbols: UInt8[np.ndarray, "shots windows sites"],
        counts: Int[np.ndarray, " shots"],
        readout_error: tuple[float, float],
    ) -> "Likelihood":
        _, windows, sites = symbols.shape
        flat = np.ascontiguousarray(symbols).reshape(-1, sites)
        _, first, index = np.unique(flat.view(f"V{sites}")[:, 0], return_index=True, return_inverse=True)
        # A row that is only looked up costs far less than a call does, so many of those go in larger chunks.
        size = 4 * CHUNK if sites <= 2 * _TABULATED_SITES and len(first) > 4 * CHUNK else CHUNK
        rows = np.resize(first, (-(-len(first) // size), size))
        weights = np.bincount(index, np.repeat(counts, windows), rows.size).reshape(rows.shape)
        return cls(flat[rows], weights, index.reshape(-1, windows), counts, readout_error)

    @property
    def sites(self) -> int:
        return self.symbols.shape[2]

    @property
    def shots(self) -> int:
        return int(self.counts.sum())
