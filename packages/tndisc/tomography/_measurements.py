"""Shots as tomography reads them, one symbol a site, and their likelihood in a given state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int, UInt8

from tndisc._common.tracing import require_x64
from tndisc.lattice import Lattice, Patch
from tndisc.shots import Shots, window_index

from ._correlators import correlators
from ._likelihood import CHUNK, LOST, Likelihood, row_likelihoods
from ._state import PurifiedMPS

ReadoutError = tuple[float, float]

FEWEST_SHOTS = 2  # one to fit and one to hold out
# Bases count as random if every pair of neighbours sees each of its nine settings at this share of an even 1/9.
_LEAST_SHARE = 0.25
_FEWEST_SETTINGS = 27  # nine settings are enough to cover the pairs, but leave longer strings unmeasured


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Measurements:
    """Shots of one state. `measurements` makes them. They are a pytree, and stack if they have as many rows.

    Attributes:
        symbols: Twice the basis plus the bit, or 6 for a lost site. The windows of one shot stay together.
        counts: How many shots each row stands for.
        readout_error: The chance that a 0 is read as 1, and a 1 as 0.
    """

    symbols: UInt8[np.ndarray, "rows windows sites"]
    counts: Int[np.ndarray, " rows"]
    readout_error: tuple[float, float]

    @property
    def sites(self) -> int:
        """The length of a window."""
        return self.symbols.shape[2]

    @property
    def shots(self) -> int:
        """The number of shots."""
        return int(self.counts.sum())

    @property
    def has_y(self) -> bool:
        """Whether any site was measured in y. If none was, a state and its complex conjugate give the same shots."""
        return bool(np.any(self.symbols // 2 == 2))

    @property
    def likelihood(self) -> Likelihood:
        """These shots, laid out as the fits take them."""
        return Likelihood.of(self.symbols, self.counts, self.readout_error)

    def split(self, fraction: float, rng: np.random.Generator) -> tuple["Measurements", "Measurements"]:
        """The rest, and this fraction of the shots drawn at random. Each side gets at least one."""
        wanted = min(max(round(fraction * self.shots), 1), self.shots - 1)
        drawn = rng.multivariate_hypergeometric(self.counts, wanted)
        rest, part = (replace(self, symbols=self.symbols[n > 0], counts=n[n > 0]) for n in (self.counts - drawn, drawn))
        return rest, part

    def pieces(self, sites: int) -> "Measurements":
        """The same shots, with each window cut into the fewest windows of `sites` sites that cover it."""
        every = Lattice(1, self.sites).patches(Lattice(1, sites))
        index = every[np.linspace(0, len(every) - 1, -(-self.sites // sites)).round().astype(int)]
        return replace(self, symbols=self.symbols[:, :, index].reshape(len(self.symbols), -1, sites))


def check_readout_error(readout_error: Sequence[float]) -> tuple[float, float]:
    """The chance that a 0 is read as 1, and a 1 as 0, as two floats. Raises `ValueError` if they cannot be that."""
    chances = np.asarray(readout_error)
    if chances.shape != (2,) or chances.dtype.kind not in "iuf" or not (chances.min() >= 0 and chances.sum() < 1):
        raise ValueError(
            "the readout error is two chances that sum to less than 1: that a 0 is read as 1, and that a 1 is read "
            f"as 0; got {readout_error!r}"
        )
    return float(chances[0]), float(chances[1])


def measurements(
    bases: Int[ArrayLike, "..."],
    bits: Int[ArrayLike, "rows *windows sites"],
    *,
    counts: Int[ArrayLike, " rows"] | None = None,
    lost: Bool[ArrayLike, "rows *windows sites"] | None = None,
    readout_error: tuple[float, float] = (0.0, 0.0),
) -> Measurements:
    """Check shots of one state, and put them in the form that `fit_state` takes.

    Args:
        bases: The Pauli measured at each site, 0 = z, 1 = x and 2 = y, in any shape that broadcasts to the bits'.
        bits: The outcomes, [rows, sites], with bit 0 for the eigenvalue +1. Give [rows, windows, sites] if each shot
            was cut into several windows of one state: they are then held out together, and error bars allow for
            their correlation.
        counts: How many shots each row stands for.
        lost: The sites that gave no outcome. The likelihood sums over theirs, which is right if the loss does not
            depend on the outcome.
        readout_error: The chance that a 0 is read as 1, and a 1 as 0, in every basis.
    """
    bits = np.asarray(bits)
    if bits.ndim not in (2, 3) or 0 in bits.shape[1:]:
        raise ValueError(f"bits must have shape [rows, sites] or [rows, windows, sites], not {list(bits.shape)}")

    def checked(name: str, values: ArrayLike, shape: tuple[int, ...], highest: float, meaning: str) -> np.ndarray:
        array = np.asarray(values)
        if array.dtype.kind not in "biu" or np.any(array < 0) or np.any(array > highest):
            raise ValueError(f"{name} must be {meaning}")
        try:
            return np.broadcast_to(array, shape)
        except ValueError:
            raise ValueError(f"{name} of shape {array.shape} do not go with bits of shape {bits.shape}") from None

    symbols = 2 * checked("bases", bases, bits.shape, 2, "the integers 0 (z), 1 (x) and 2 (y)").astype(np.uint8)
    symbols += checked("bits", bits, bits.shape, 1, "the integers 0 and 1").astype(np.uint8)
    if lost is not None:
        symbols[checked("lost sites", lost, bits.shape, 1, "true or false").astype(bool)] = LOST
    weights = checked("counts", 1 if counts is None else counts, bits.shape[:1], np.inf, "whole numbers from 0 up")
    if weights.sum() < FEWEST_SHOTS:
        raise ValueError(f"fitting a state takes at least {FEWEST_SHOTS} shots, not {weights.sum()}")
    symbols = symbols.reshape(len(bits), -1, bits.shape[-1])
    return Measurements(symbols[weights > 0], weights[weights > 0].astype(np.int64), check_readout_error(readout_error))


def measurements_of(
    shots: Shots | Measurements, window: int | Patch | None = None, readout_error: ReadoutError | None = None
) -> Measurements:
    """A table's shots of one state, cut into windows. By default the window is the whole shot."""
    if isinstance(shots, Measurements):
        if (window, readout_error) != (None, None):
            raise ValueError("a window and a readout error apply to a shot table: measurements have their own")
        return shots
    if shots.total < FEWEST_SHOTS:
        raise ValueError(f"fitting a state takes at least {FEWEST_SHOTS} shots, but {name_of(shots)} has {shots.total}")
    index = window_index(shots, Patch.of(shots.sites if window is None else window))
    return measurements(
        shots.bases[:, index],
        shots.bits[:, index],
        counts=shots.counts,
        lost=None if shots.lost is None else shots.lost[:, index],
        readout_error=(0, 0) if readout_error is None else readout_error,
    )


def name_of(shots: Shots) -> str:
    """What a message calls the shots of one state."""
    if shots.params is not None and np.isfinite(values := np.unique(shots.params)).sum() == len(values) == 1:
        return f"param {values[0]:g}"
    return f"the class {shots.classes[0]}" if len(shots.classes) == 1 else "a group"


def log_likelihood(state: PurifiedMPS, measurements: Measurements | Shots) -> Float[Array, ""]:
    """The log of how much likelier the shots are in this state than in the fully mixed one, read without error.

    It works under `jit`, `vmap` and `grad`, in the state and in `Measurements`. It is what `fit_state` maximises, and
    gives as `log_likelihood`. The state is mixed with one part in 10,000 of the fully mixed one, to keep it finite.

    Args:
        state: It need not be normalised.
        measurements: The shots. Those of a table are cut into windows of the state's length.
    """
    require_x64()
    sites = np.shape(state.tensors)[0]
    data = measurements_of(measurements, sites) if isinstance(measurements, Shots) else measurements
    if data.sites != sites:
        raise ValueError(f"the state has {sites} sites, and the shots have {data.sites}")
    return _log_likelihood(state, data)


@jax.jit
def _log_likelihood(state: PurifiedMPS, data: Measurements) -> Float[Array, ""]:
    matrices, weights = correlators(state), jnp.repeat(data.counts, data.symbols.shape[1])
    chunks = -(-len(weights) // CHUNK)
    spare = (0, -len(weights) % chunks)
    symbols = jnp.pad(data.symbols.reshape(-1, data.sites), [spare, (0, 0)], constant_values=LOST)
    of_chunk = jax.checkpoint(lambda chunk: row_likelihoods(matrices, chunk, data.readout_error))  # bounds the memory
    return jnp.pad(weights, spare) @ jax.lax.map(of_chunk, symbols.reshape(chunks, -1, data.sites)).ravel()


def has_random_bases(bases: Int[ArrayLike, "rows sites"], counts: Int[ArrayLike, " rows"] | None = None) -> bool:
    """Whether each shot has x, y or z at each site as if by chance, so that enough shots determine any state."""
    bases = np.asarray(bases, np.uint8)
    weights = np.ones(len(bases)) if counts is None else np.asarray(counts, float)
    pairs = 3 * bases[:, :-1] + bases[:, 1:]
    rarest = min((np.bincount(pair, weights, 9)[:9].min() for pair in pairs.T), default=0)
    if rarest <= _LEAST_SHARE * weights.sum() / 9:
        return False
    settings = np.unique(np.ascontiguousarray(bases[weights > 0]).view(f"V{bases.shape[1]}"))
    return len(settings) >= min(_FEWEST_SETTINGS, 3 ** bases.shape[1])
