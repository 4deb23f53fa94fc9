"""The flags that say how to read data files, shared by every command that takes them."""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Group, Parameter

from ._arguments import MaybeWhole

if TYPE_CHECKING:
    from tndisc.shots import Shots

_GROUP = Group("Reading files")


@Parameter(name="*", group=_GROUP, negative=())
@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read the data files. A file that needs one of these flags asks for it by name.

    Parameters
    ----------
    basis
        The measured basis: x, y or z, or one letter a site.
    bases_path
        A second file with each shot's bases, row for row.
    basis_codes
        The letters that numbered bases 0, 1, 2 stand for. PennyLane uses xyz.
    label
        The class of all the shots.
    label_range
        Label the shots by their param, as NAME=LOW:HIGH or NAME=h=LOW:HIGH,j=LOW:HIGH. Repeat it for each class.
    at
        The param at which all the shots were taken. For several, repeat it as NAME=VALUE.
    params_path
        A second file with each row's param, or a column for each parameter.
    param_key
        The entry of an SDK result's metadata that is the param, or two, like h,j.
    name_pattern
        A regular expression for the file names, with groups named label, param or basis.
    format
        The program that wrote the file, where its content does not tell: qiskit, cirq, ionq, netket, ...
    layout
        Whether each row is a shot or a site.
    shape
        The rows and columns of the lattice that each shot lists row after row, like 16x16; or square.
    diagonal
        For a triangular lattice stored as a sheared square: 1 if the site one row down and one column to the right
        is a neighbour too, or -1 for the left.
    axes
        What each axis of an array is, like x,y,param,shot or param,shot,site.
    site_order
        The file's column for each site in turn, counted from 0, like 0,2,4,5,3,1; or folded, or snake.
    bit_order
        Which end of a bit string is site 0. Qiskit puts it on the right. Bytes may also be packed from their
        lowest bit up: little.
    width
        The number of sites in the file, for outcomes packed in numbers or bytes, and lost leading zeros.
    values
        Whether outcomes are bits (0, 1), spins (+1, -1), halves (+0.5, -0.5) or one decimal number a shot, where the
        file does not show it.
    levels
        The number of outcomes that a site can give: 3 for 0, 1 and 2.
    level_map
        The new level of each outcome 0, 1, 2, ..., like 0,1,1; or parity. Training needs two levels.
    mask
        The array or column that is true for the shots to keep.
    outcome_codes
        What the digits 0, 1, 2, ... stand for where each gives a basis and a result, like z+,z-,x+,x-,y+,y-.
    total_shots
        The number of shots behind a file that holds probabilities.
    invert
        Swap bits 0 and 1.
    missing
        The value that marks a lost site. Such shots are dropped and counted.
    column
        What a column or array is, as NAME=ROLE: site, bits, basis, count, label, param, keep, drop or ignore.
        Repeatable.
    key
        The measurement keys, registers, array or sheet that hold the chain. It may be a pattern, like 'run*'.
    entry
        Which of a file's several circuits or histograms to read, counted from 0.
    member
        The files to read from an archive, like '*.csv'.
    encoding
        The code page of a text file that is not Unicode, such as cp1251.
    site_range
        Keep only the sites START:STOP, counted from 0 and without STOP.
    """

    basis: str | None = None
    bases_path: Path | None = None
    basis_codes: Literal["xyz", "zxy", "ixyz"] | None = None
    label: str | None = None
    label_range: list[str] | None = None
    at: Annotated[list[str] | None, Parameter(allow_leading_hyphen=True)] = None
    params_path: Path | None = None
    param_key: str | None = None
    name_pattern: str | None = None
    format: str | None = None
    layout: Literal["shots-in-rows", "sites-in-rows"] | None = None
    shape: str | None = None
    diagonal: int | None = None
    axes: str | None = None
    site_order: str | None = None
    bit_order: Literal["site0-left", "site0-right", "little"] | None = None
    width: MaybeWhole = None
    values: Literal["bits", "spins", "halves", "numbers"] | None = None
    levels: MaybeWhole = None
    level_map: str | None = None
    mask: str | None = None
    outcome_codes: str | None = None
    total_shots: MaybeWhole = None
    invert: Annotated[bool, Parameter(show_default=False)] = False
    missing: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None
    column: list[str] | None = None
    key: str | None = None
    entry: MaybeWhole = None
    member: str | None = None
    encoding: str | None = None
    site_range: str | None = None

    def read(self, paths: Iterable[Path], *, keep_lost: bool = False) -> "Shots":
        """The shots of the files. Only a command that can use shots with lost sites asks to keep them."""
        from tndisc.shots import read

        return read(paths, keep_lost=keep_lost or None, **self.options())

    def read_sizes(self, paths: Iterable[Path], *, keep_lost: bool = False) -> "tuple[Shots, ...]":
        """As `read`, with a table for each size among the files, the smallest first."""
        from tndisc.shots import read_sizes

        return read_sizes(paths, keep_lost=keep_lost or None, **self.options())

    def options(self) -> dict[str, Any]:
        """The flags as the options of `shots.read` and `study.read_states`."""
        options = asdict(self)
        options["param"] = _at(options.pop("at"))
        options["invert"] = self.invert or None  # unset, so that a manifest may set it
        options["sites"] = _site_range(options.pop("site_range"))
        options["columns"] = _pairs(options.pop("column"), "--column", "NAME=ROLE, like h=param") or None
        options["label_ranges"] = _label_ranges(options.pop("label_range")) or None
        return options


def _pairs(words: list[str] | None, flag: str, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in words or ():
        name, _, value = word.rpartition("=")
        if not name or not value:
            raise ValueError(f"{flag} takes {form}, not {word!r}")
        if pairs.setdefault(name, value) != value:
            raise ValueError(f"{flag} names {name!r} twice")
    return pairs


def _at(words: list[str] | None) -> float | dict[str, float] | None:
    try:
        if not words or (len(words) == 1 and "=" not in words[0]):
            return float(words[0]) if words else None
        pairs = _pairs([part for word in words for part in word.split(",")], "--at", "NAME=VALUE")
        return {name: float(value) for name, value in pairs.items()}
    except ValueError:
        raise ValueError(
            f"--at takes a number, or NAME=VALUE for each parameter, not {' '.join(words or ())!r}"
        ) from None


def _label_ranges(words: list[str] | None) -> dict[str, Any]:
    """A label may hold "=", so `a=b=0:1` is a label's range, and a box has commas: `a=h=0:1,j=:` leaves j open."""
    boxes: dict[str, Any] = {}
    plain = []
    for word in words or ():
        if found := re.fullmatch(r"(.+?)=((?:[^=,:]+=[^=,]*:[^=,]*,)+[^=,:]+=[^=,]+)", word):
            sides = _pairs(found[2].split(","), "--label-range", "NAME=h=LOW:HIGH,j=LOW:HIGH")
            boxes.setdefault(found[1], []).append({name: _label_range(text) for name, text in sides.items()})
        else:
            plain.append(word)
    ranges = _pairs(plain, "--label-range", "NAME=LOW:HIGH, like AFM=0:0.5")
    return {name: _label_range(text) for name, text in ranges.items()} | boxes


def _site_range(text: str | None) -> tuple[int, int | None] | None:
    if text is None:
        return None
    try:
        start, stop = text.split(":")
        return int(start or 0), int(stop) if stop else None
    except ValueError:
        raise ValueError(f"--site-range takes START:STOP, like 15:135, not {text!r}") from None


def _label_range(text: str) -> tuple[float, float]:
    try:
        low, high = text.split(":")
        return float(low or "-inf"), float(high or "inf")
    except ValueError:
        raise ValueError(f"--label-range takes a range LOW:HIGH, like 0:0.5 or 1.5:, not {text!r}") from None
