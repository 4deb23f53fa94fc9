"""Order parameters that the shots suggest: the waves that dominate the structure factor of some quantity."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np
from jaxtyping import Float, Int

from tndisc import shots as shot_tables
from tndisc.lattice import Lattice
from tndisc.shots import Shots

from .._blocks import AT_ONCE

Wave = tuple[Fraction, Fraction]  # a wavevector in turns a site: down a column, and along a row
Field = Float[np.ndarray, "shots components rows columns"]

_LONGEST_PERIOD = 6  # in sites


def _bonds(spins: Field) -> Field:
    return spins[..., 1:] * spins[..., :-1]


def _string(spins: Field) -> Field:
    return np.cumprod(spins, axis=-1)


def _pair_string(spins: Field) -> Field:
    return _string(spins)[..., 1::2]


def _sublattice_strings(spins: Field) -> Field:
    return _string(np.concatenate([spins[..., :-1:2], spins[..., 1::2]], axis=1))


# A running product turns the string order of a chain into the plain order of its dual spins.
_STRINGS = {"string": _string, "string of pairs": _pair_string, "string of alternate sites": _sublattice_strings}
_FROM_SPINS: dict[str, Callable[[Field], Field]] = {"spin": lambda spins: spins, "bond": _bonds, **_STRINGS}


@dataclass(frozen=True)
class Order:
    """An order parameter m: the Fourier components of a quantity at one wavevector, or at several that are alike.

    Attributes:
        basis: The Pauli that was measured: 0 = z, 1 = x, 2 = y.
        quantity: `spin`, which runs from 1 to -1 over the levels; `level`, a Potts spin; `bond`; or a kind of string.
    """

    basis: int
    quantity: str
    waves: tuple[Wave, ...]

    @property
    def is_local(self) -> bool:
        return self.quantity not in _STRINGS

    def components(self, levels: int) -> int:
        """How many real numbers m has."""
        each = {"level": levels - 1, "string of alternate sites": 2}.get(self.quantity, 1)
        return each * sum(1 if _is_real(wave) else 2 for wave in self.waves)

    def describe(self, lattice: Lattice) -> str:
        """Such as `the z spin at wavevector (π, π)`."""
        chain = lattice.rows == 1
        waves = [_angle(along) if chain else f"({_angle(down)}, {_angle(along)})" for down, along in self.waves]
        quantity = "Potts spin" if self.quantity == "level" else f"{'zxy'[self.basis]} {self.quantity}"
        return f"the {quantity} at wavevector {' and '.join(waves)}"

    def rows(self, shots: Shots) -> Int[np.ndarray, " used"]:
        """The rows in this basis alone. Failing those, the rows that have it at some sites, unless m is a string."""
        measured = shots.bases == self.basis
        if not self.is_local:
            return np.flatnonzero((measured if shots.lost is None else measured & ~shots.lost).all(axis=1))
        return np.flatnonzero(uniform if (uniform := measured.all(axis=1)).any() else measured.any(axis=1))

    def amplitudes(self, shots: Shots, bias: float = 0.0) -> Float[np.ndarray, "rows parts waves"]:
        """m in each shot, in real numbers. `bias` is the mean spin that readout errors alone would give."""
        step = max(AT_ONCE // shots.sites, 1)
        fields = (self._field(shots, slice(row, row + step), bias) for row in range(0, len(shots.bits), step))
        return np.concatenate([_fourier(field, self.waves) for field in fields])

    def _field(self, shots: Shots, rows: slice, bias: float) -> Field:
        """A site that was lost, or measured in another basis, counts as 0."""
        bits, seen = shots.bits[rows, None], shots.bases[rows, None] == self.basis
        if shots.lost is not None:
            seen &= ~shots.lost[rows, None]
        if self.quantity == "level":
            values = (bits == np.arange(shots.levels)[:, None]) - np.float32(1 / shots.levels)
        else:
            values = np.float32(1 - bias * self.is_local) - np.float32(2 / (shots.levels - 1)) * bits
        field = (values * seen).reshape(len(bits), -1, *shots.lattice.shape)
        return field if self.quantity == "level" else _FROM_SPINS[self.quantity](field)


def candidate_orders(shots: Shots, bias: float = 0.0) -> list[Order]:
    """For each basis and quantity: uniform order, and each other wave that is the strongest at some param."""
    quantities = ["spin", "bond" if shots.levels == 2 else "level"]
    quantities += list(_STRINGS) * (shots.levels == 2 and shots.lattice.rows == 1)
    names = shot_tables.settings(shots)[0]
    bases = [code for code, letter in enumerate("zxy") if any(letter in name or name == "random" for name in names)]
    uniform, *others = _waves(shots.lattice.rows)
    orders = []
    for basis, quantity in product(bases, quantities):
        every = Order(basis, quantity, tuple(others))
        if len(rows := every.rows(shots)):
            orders.append(Order(basis, quantity, (uniform,)))
            orders += [Order(basis, quantity, waves) for waves in _dominant(every, shots.take(rows), bias)]
    return list(dict.fromkeys(orders))


def _dominant(every: Order, shots: Shots, bias: float) -> Iterator[tuple[Wave, ...]]:
    """The waves whose structure factor is the largest at some param, and twice that of a typical wave there.

    Stripes may run either way, so a wave comes with its images under the square's symmetries that are half as strong.
    """
    point = np.unique(np.asarray(shots.params), return_inverse=True)[1]
    powers = np.square(every.amplitudes(shots, bias)).sum(axis=1)
    sums = np.stack([np.bincount(point, shots.counts * column) for column in powers.T], axis=1)
    factor = sums / np.bincount(point, shots.counts)[:, None]
    peaked = factor[factor.max(axis=1) > 2 * np.median(factor, axis=1)]
    strength = dict(zip(every.waves, factor.max(axis=0), strict=True))
    for leader in (every.waves[index] for index in np.unique(peaked.argmax(axis=1))):
        images = (wave for wave in every.waves if sorted(map(abs, wave)) == sorted(map(abs, leader)))
        yield tuple(wave for wave in images if strength[wave] >= strength[leader] / 2)


def _waves(rows: int) -> list[Wave]:
    """The wavevectors of short period, with zero first, and with only one of q and -q."""
    found: dict[Wave, None] = {}
    for period in range(1, _LONGEST_PERIOD + 1):
        turns = [Fraction(step, period) for step in range(period // 2, -((period + 1) // 2), -1)]
        for down, along in product(turns if period <= rows else [Fraction(0)], turns):
            if not any((down + other[0]) % 1 == (along + other[1]) % 1 == 0 for other in found):
                found[down, along] = None
    return list(found)


def _fourier(field: Field, waves: tuple[Wave, ...]) -> Float[np.ndarray, "shots parts waves"]:
    places = np.indices(field.shape[2:]).reshape(2, -1)
    angles = 2 * np.pi * places.T @ np.array(waves, float).T
    kernel = (np.hstack([np.cos(angles), np.sin(angles)]) / len(angles)).astype(np.float32)
    return (field.reshape(-1, len(angles)) @ kernel).reshape(len(field), -1, len(waves))


def _is_real(wave: Wave) -> bool:
    return all(turns.denominator <= 2 for turns in wave)


def _angle(turns: Fraction) -> str:
    top, bottom = (2 * turns).as_integer_ratio()
    return {0: "0", 1: "π", -1: "-π"}.get(top, f"{top}π") + f"/{bottom}" * (bottom > 1)
