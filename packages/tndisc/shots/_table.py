"""The shot table, and making one from arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Float, Int64, Shaped, UInt8
from numpy.typing import ArrayLike

from tndisc.lattice import Lattice

from ._limits import MAX_SHOTS

BASIS_LETTERS = "zxy"
MAX_LEVELS = 85  # so that a basis and an outcome fit in one byte


@dataclass(frozen=True, eq=False)
class Shots:
    """Single-shot measurements of a chain or a lattice. Each row stands for `counts[row]` equal shots.

    Attributes:
        bits: The outcomes, site 0 first, from 0 to `levels` - 1. Of two levels, 0 is the +1 eigenvalue.
        bases: The Pauli measured at each site: 0 = z, 1 = x, 2 = y.
        counts: How often each row occurred; ones by default.
        labels: The class of each row, or "" for none.
        params: The control parameter of each row, or NaN for none. Several parameters take a column each.
        dropped: How many shots the reader left out, such as those with an empty trap.
        notes: What the reader assumed or skipped; `data_warnings` passes these on.
        lost: True where a site gave no outcome; its bit is then 0. None unless `read` was told to `keep_lost`
            and found such sites.
        lattice: Where the sites are; a chain by default.
        levels: How many outcomes a site can give.
        param_names: The name of each parameter; empty if the only one has none.
    """

    bits: UInt8[np.ndarray, "rows sites"]
    bases: UInt8[np.ndarray, "rows sites"]
    counts: Int64[np.ndarray, " rows"] = None  # type: ignore[assignment]
    labels: Shaped[np.ndarray, " rows"] | None = None
    params: Float[np.ndarray, "rows *parameters"] | None = None
    dropped: int = 0
    notes: tuple[str, ...] = ()
    lost: Bool[np.ndarray, "rows sites"] | None = None
    lattice: Lattice = None  # type: ignore[assignment]
    levels: int = 2
    param_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not 2 <= self.levels <= MAX_LEVELS:
            raise ValueError(f"a site must have from 2 to {MAX_LEVELS} levels, not {self.levels}")
        allowed = "0 or 1; for spins s = ±1 pass (1 - s) // 2" if self.levels == 2 else f"from 0 to {self.levels - 1}"
        bits = _whole_numbers(self.bits, "bits", self.levels - 1, np.uint8, allowed)
        if bits.ndim != 2 or bits.shape[1] == 0:
            raise ValueError(f"bits must have shape (rows, sites) with at least one site, not {bits.shape}")
        if self.lattice is None or self.lattice == Lattice(1, self.lattice.columns):  # a chain is as long as its bits
            object.__setattr__(self, "lattice", Lattice(1, bits.shape[1]))
        if self.lattice.sites != bits.shape[1]:
            raise ValueError(f"the shape {self.lattice} has {self.lattice.sites} sites, but a shot has {bits.shape[1]}")
        rows, several = bits.shape[:1], len(self.param_names) > 1
        counts = np.ones(rows, np.int64) if self.counts is None else self.counts
        fields = {
            "bits": bits,
            "bases": _whole_numbers(self.bases, "bases", 2, np.uint8, "0 (z), 1 (x) or 2 (y)"),
            "counts": _whole_numbers(counts, "counts", MAX_SHOTS, np.int64, f"whole numbers from 0 to {MAX_SHOTS:.0e}"),
            "labels": None if self.labels is None else np.asarray(self.labels, dtype=str),
            "params": None if self.params is None else np.asarray(self.params, dtype=float),
            "lost": None if self.lost is None else _whole_numbers(self.lost, "lost", 1, np.bool_, "true or false"),
        }
        for name, array in fields.items():
            shape = bits.shape if name in ("bits", "bases", "lost") else rows
            shape += (len(self.param_names),) if name == "params" and several else ()
            if array is not None and array.shape != shape:
                raise ValueError(f"{name} must have shape {shape} to go with the bits, not {array.shape}")
            object.__setattr__(self, name, array)
        if self.lost is not None:
            object.__setattr__(self, "bits", self.bits * ~self.lost)
        if self.counts.sum(dtype=float) > MAX_SHOTS:
            raise ValueError(f"the counts add up to more than the limit of {MAX_SHOTS:.0e} shots")

    @property
    def sites(self) -> int:
        return self.bits.shape[1]

    @property
    def symbols(self) -> UInt8[np.ndarray, "rows sites"]:
        """One number for each basis and outcome: `levels` · basis + outcome."""
        return self.levels * self.bases + self.bits

    @property
    def points(self) -> Float[np.ndarray, "rows parameters"]:
        """`params` with a column for each parameter, be there none, one or several."""
        if self.params is None:
            return np.empty((len(self.bits), 0))
        return self.params[:, None] if self.params.ndim == 1 else self.params

    @property
    def total(self) -> int:
        """The number of shots, which exceeds the number of rows where rows carry counts."""
        return int(self.counts.sum())

    @property
    def classes(self) -> tuple[str, ...]:
        """The labels in sorted order. Unlabelled shots are no class."""
        if self.labels is None:
            return ()
        return tuple(label for label in factorize(self.labels)[0].tolist() if label)

    def take(self, index: ArrayLike | slice) -> "Shots":
        """The rows picked by an index array, a mask or a slice."""
        rows = index if isinstance(index, slice) else np.atleast_1d(index)
        if not isinstance(rows, slice) and rows.size == 0:
            rows = slice(0)
        return replace(
            self,
            bits=self.bits[rows],
            bases=self.bases[rows],
            counts=self.counts[rows],
            labels=None if self.labels is None else self.labels[rows],
            params=None if self.params is None else self.params[rows],
            lost=None if self.lost is None else self.lost[rows],
        )

    def __repr__(self) -> str:
        return f"Shots(total={self.total}, rows={len(self.bits)}, sites={self.sites}, classes={self.classes})"


def from_arrays(
    bits: ArrayLike,
    basis: str | ArrayLike,
    *,
    counts: ArrayLike | None = None,
    label: ArrayLike | None = None,
    param: ArrayLike | Mapping[str, ArrayLike] | None = None,
    levels: int = 2,
) -> Shots:
    """Make a table from outcomes of shape (rows, sites), or (rows, height, width) for a lattice.

    `basis` is text for `parse_bases`, or codes of shape (), (sites,) or (rows, sites). `counts`, `label` and `param`
    are one value for all rows or one a row. `param` may be a dictionary, which names one parameter or several.

    >>> from_arrays([[0, 1, 1], [1, 0, 0]], "zzx", counts=[3, 2], label="AFM")
    Shots(total=5, rows=2, sites=3, classes=('AFM',))
    """
    bits = np.asarray(bits)
    if bits.ndim not in (2, 3):
        raise ValueError(f"bits must have shape (rows, sites), or (rows, height, width), not {bits.shape}")
    lattice = Lattice(*bits.shape[1:]) if bits.ndim == 3 else None
    bits = bits if lattice is None else bits.reshape(len(bits), lattice.sites)

    def spread(value: ArrayLike, name: str, shape: tuple[int, ...] = bits.shape[:1]) -> np.ndarray:
        try:
            return np.broadcast_to(value, shape).copy()
        except ValueError:
            raise ValueError(f"{name} has shape {np.shape(value)}, which does not fit {shape}") from None

    names = tuple(param) if isinstance(param, Mapping) else ()
    if isinstance(param, Mapping):
        columns = [spread(values, name) for name, values in param.items()]
        param = np.column_stack(columns) if len(columns) > 1 else next(iter(columns), None)
    return Shots(
        bits,
        spread(parse_bases(basis, bits.shape[1]) if isinstance(basis, str) else basis, "basis", bits.shape),
        spread(1 if counts is None else counts, "counts"),
        None if label is None else spread(np.asarray(label, dtype=str), "label"),
        None if param is None else np.asarray(param) if names else spread(param, "param"),
        lattice=lattice,  # type: ignore[arg-type]
        levels=levels,
        param_names=names,
    )


def lost_sites(shots: Shots) -> Bool[np.ndarray, "rows sites"]:
    """`shots.lost`, or False everywhere if that is None."""
    return np.broadcast_to(False, shots.bits.shape) if shots.lost is None else shots.lost


def parse_bases(text: str, sites: int) -> UInt8[np.ndarray, " sites"]:
    """Basis codes from one letter for all sites ("z") or one letter a site ("zxyyxz"), in any letter case."""
    letters = "".join(text.lower().split())
    if not letters or not set(letters) <= set(BASIS_LETTERS):
        raise ValueError(f"the basis {text[:40]!r} is not x, y or z, or one of these letters a site")
    if len(letters) not in (1, sites):
        raise ValueError(f"the basis {text[:40]!r} has {len(letters)} letters, but a shot has {sites} sites")
    codes = np.array([BASIS_LETTERS.index(letter) for letter in letters], np.uint8)
    return codes if len(codes) == sites else np.repeat(codes, sites)


def basis_text(codes: UInt8[np.ndarray, " sites"]) -> str:
    """The inverse of `parse_bases`: one letter where all sites agree."""
    letters = "".join(BASIS_LETTERS[code] for code in codes.tolist())
    return letters[0] if len(set(letters)) == 1 else letters


def factorize(values: Shaped[np.ndarray, " rows"]) -> tuple[np.ndarray, Int64[np.ndarray, " rows"]]:
    """The sorted distinct values and each row's place among them."""
    # Labels and params come in long runs, so only the first of each run is sorted.
    starts = np.flatnonzero(np.concatenate([np.ones(min(len(values), 1), bool), values[1:] != values[:-1]]))
    names, codes = np.unique(values[starts], return_inverse=True)
    return names, np.repeat(codes, np.diff(starts, append=len(values)))


def _whole_numbers(values: ArrayLike, name: str, highest: int, dtype: type, expected: str) -> np.ndarray:
    array = np.asarray(values)
    if array.size and not (
        array.dtype.kind in "biuf"
        and array.min() >= 0
        and array.max() <= highest
        and (array.dtype.kind != "f" or (array == np.floor(array)).all())
    ):
        raise ValueError(f"{name} must be {expected}")
    return array.astype(dtype, copy=False)


def without_empty_rows(shots: Shots) -> Shots:
    """The rows that stand for at least one shot; the table itself if all do."""
    return shots if shots.counts.all() else shots.take(shots.counts > 0)
