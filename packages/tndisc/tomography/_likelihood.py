"""The likelihood of shots under a purified MPS, and its gradient.

Each half of the window is contracted from its end towards the middle. Shots that begin alike share that work, so the
contraction follows a tree of their prefixes, and a shot is then the dot product of one leaf from each tree.
"""

import numpy as np
from jaxtyping import Float, Int, UInt8
from scipy.sparse import csc_array, csr_array

from ._correlators import Correlators

LOST = 6  # the symbols before it are 2 * basis + bit
_PAULI_OF_BASIS = (2, 1, 3)  # the places of z, x and y in the order I, X, Z, Y
_CHUNK = 2**14  # distinct windows contracted together, which bounds the memory
_OUTLIERS = 1e-4  # the weight of the fully mixed state, so that one stray shot cannot make the likelihood zero
_FEW_NODES = 256  # up to here, one product for all symbols is quicker than one for each

Vectors = Float[np.ndarray, "nodes bond"]
Matrices = Float[np.ndarray, "sites symbols bond bond"]


def _effects(readout_error: tuple[float, float]) -> Float[np.ndarray, "symbols 4"]:
    """Each symbol's measurement operator in I, X, Z and Y, scaled so that a fully mixed site gives about 1."""
    up, down = readout_error
    effects = np.zeros((LOST + 1, 4))
    effects[:, 0] = [1 - up + down, 1 + up - down] * 3 + [1]
    effects[np.arange(LOST), np.repeat(_PAULI_OF_BASIS, 2)] = np.tile([1, -1], 3) * (1 - up - down)
    return effects


class _Level:
    """The distinct prefixes of one length, sorted by their last symbol. Each extends a parent, one symbol shorter."""

    def __init__(self, symbols: Int[np.ndarray, " nodes"], parents: Int[np.ndarray, " nodes"]) -> None:
        self.symbols, self.parents = symbols, parents
        bounds = np.searchsorted(symbols, np.arange(LOST + 2))
        self.runs = [(symbol, slice(*bounds[symbol : symbol + 2])) for symbol in np.unique(symbols)]
        self.to_parents = csc_array((np.ones(len(parents)), parents, np.arange(len(parents) + 1)))

    def forward(self, vectors: Vectors, matrices: Float[np.ndarray, "symbols bond bond"]) -> Vectors:
        if len(vectors) <= _FEW_NODES:
            return (vectors @ matrices)[self.symbols, self.parents]
        gathered = vectors.take(self.parents, axis=0)
        return np.concatenate([gathered[run] @ matrices[symbol] for symbol, run in self.runs])

    def backward(self, vectors: Vectors, matrices: np.ndarray, slopes: Vectors) -> tuple[Vectors, np.ndarray]:
        """The gradient in both arguments of `forward`, from that in its result."""
        if len(vectors) <= _FEW_NODES:
            spread = np.zeros((len(matrices), *vectors.shape))
            spread[self.symbols, self.parents] = slopes
            return (spread @ matrices.mT).sum(axis=0), vectors.T @ spread
        gathered = vectors.take(self.parents, axis=0)
        by_matrix, by_node = np.zeros(matrices.shape), np.empty_like(slopes)
        for symbol, run in self.runs:
            by_matrix[symbol], by_node[run] = gathered[run].T @ slopes[run], slopes[run] @ matrices[symbol].T
        return self.to_parents @ by_node, by_matrix


class _Tree:
    """The prefixes of some rows of symbols. `leaves` says which of the longest each row is."""

    def __init__(self, symbols: UInt8[np.ndarray, "rows sites"]) -> None:
        self.levels, self.leaves, size = [], np.zeros(len(symbols), int), 1
        for column in symbols.T.astype(int):
            codes, self.leaves = np.unique(column * size + self.leaves, return_inverse=True)
            self.levels.append(_Level(*np.divmod(codes, size)))
            size = len(codes)

    def forward(self, start: Float[np.ndarray, " bond"], matrices: Matrices) -> list[Vectors]:
        vectors = [start[None]]
        for level, site in zip(self.levels, matrices, strict=True):
            vectors.append(level.forward(vectors[-1], site))
        return vectors

    def backward(self, vectors: list[Vectors], matrices: Matrices, slopes: Vectors) -> tuple[np.ndarray, Matrices]:
        by_matrix = np.empty(matrices.shape)
        for site in reversed(range(len(matrices))):
            slopes, by_matrix[site] = self.levels[site].backward(vectors[site], matrices[site], slopes)
        return slopes[0], by_matrix


class _Chunk:
    """Some distinct windows, and after them one with every site lost, which gives the state's trace."""

    def __init__(self, symbols: UInt8[np.ndarray, "rows sites"], counts: Float[np.ndarray, " rows"]) -> None:
        symbols = np.pad(symbols, [(0, 1), (0, 0)], constant_values=LOST)
        self.counts, self.middle = counts, symbols.shape[1] // 2
        self.left, self.right = _Tree(symbols[:, : self.middle]), _Tree(symbols[:, self.middle :][:, ::-1])
        # A sparse matrix from left leaves to right leaves, with an entry for each row. Its transpose shares them.
        self.order = np.argsort(self.left.leaves)
        starts = np.append(0, np.cumsum(np.bincount(self.left.leaves)))
        self.pairs = csr_array((np.ones(len(symbols)), self.right.leaves[self.order], starts))
        self.transposed = self.pairs.T

    def evaluate(
        self, state: Correlators, matrices: Matrices
    ) -> tuple[Float[np.ndarray, " rows"], Matrices, np.ndarray]:
        """Each row's log-likelihood, and the gradient of their total in the matrices and in the right boundary."""
        first, second = matrices[: self.middle], np.ascontiguousarray(matrices[self.middle :][::-1].mT)
        lefts, rights = self.left.forward(state.left, first), self.right.forward(state.right, second)
        weights = np.einsum("rb,rb->r", lefts[-1].take(self.left.leaves, 0), rights[-1].take(self.right.leaves, 0))
        odds, trace = np.maximum(weights[:-1] / weights[-1], 0), weights[-1]
        slopes = self.counts / (odds + _OUTLIERS) / trace
        self.pairs.data[:] = np.append(slopes, -slopes @ odds)[self.order]
        _, by_first = self.left.backward(lefts, first, self.pairs @ rights[-1])
        by_right, by_second = self.right.backward(rights, second, self.transposed @ lefts[-1])
        return np.log(odds + _OUTLIERS), np.concatenate([by_first, by_second[::-1].mT]), by_right


class Likelihood:
    """The log-likelihood of some shots, up to a constant that is the same for all states."""

    def __init__(
        self,
        symbols: UInt8[np.ndarray, "rows windows sites"],
        counts: Int[np.ndarray, " rows"],
        readout_error: tuple[float, float],
    ) -> None:
        _, windows, sites = symbols.shape
        flat = np.ascontiguousarray(symbols).reshape(-1, sites)
        _, first, index = np.unique(flat.view(f"V{sites}")[:, 0], return_index=True, return_inverse=True)
        self._counts = np.bincount(index, np.repeat(counts, windows))
        parts = (slice(start, start + _CHUNK) for start in range(0, len(first), _CHUNK))
        self._chunks = [_Chunk(flat[first[part]], self._counts[part]) for part in parts]
        self._index, self._effects = index.reshape(-1, windows), _effects(readout_error)

    def _evaluate(self, state: Correlators) -> tuple[Float[np.ndarray, " distinct"], Correlators]:
        matrices = np.ascontiguousarray((self._effects @ state.sites).swapaxes(1, 2))
        values, by_matrix, by_right = zip(*(chunk.evaluate(state, matrices) for chunk in self._chunks), strict=True)
        by_site = self._effects.T @ np.sum(by_matrix, axis=0).swapaxes(1, 2)
        return np.concatenate(values), Correlators(by_site, np.sum(by_right, axis=0))

    def total_and_slope(self, state: Correlators) -> tuple[float, Correlators]:
        values, slope = self._evaluate(state)
        return float(self._counts @ values), slope

    def by_window(self, state: Correlators) -> Float[np.ndarray, "rows windows"]:
        return self._evaluate(state)[0][self._index]
