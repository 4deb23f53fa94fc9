"""The readers' options. Each is at once a keyword of `read`, a key of a manifest and a flag."""

import codecs
import difflib
import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta

from tndisc._common.schema import validated
from tndisc.lattice import Lattice

from ._operations import Region
from ._table import MAX_LEVELS

_PLAIN_FORMATS = ("table", "numpy", "counts")
FORMATS = (
    *_PLAIN_FORMATS,
    "cirq",
    "pytket",
    "qiskit",
    "pennylane",
    "braket",
    "bloqade",
    "quantinuum",
    "ionq",
    "helios",
    "pulser",
    "dimod",
    "netket",
)
ROLES = ("site", "bits", "basis", "count", "label", "param", "keep", "drop", "ignore")
_FORMAT_ALIASES = {
    "csv": "table",
    "tsv": "table",
    "txt": "table",
    "npy": "numpy",
    "npz": "numpy",
    "tket": "pytket",
    "ibm": "qiskit",
    "quera": "bloqade",
    "dwave": "dimod",
    "d-wave": "dimod",
    "selene": "helios",
    "pasqal": "pulser",
}
SECOND_FILES = ("bases_path", "params_path")
SITE_AXES = ("y", "x", "site")
_AXIS_ALIASES = {
    spelling: axis
    for axis, others in {
        "x": ("column", "col"),
        "y": ("row",),
        "site": ("qubit", "atom"),
        "shot": ("sample", "repetition", "snapshot", "chain"),
        "param": ("parameter",),
    }.items()
    for word in (axis, *others)
    for spelling in (word, word + "s")
}
_FLAGS = {"param": "--at", "sites": "--site-range", "label_ranges": "--label-range"}


@dataclass(frozen=True)
class Options:
    """Checked options; docs/shot-files.md describes each."""

    format: str | None = None
    basis: str | None = None
    bases_path: Path | None = None
    basis_codes: str | None = None
    label: str | None = None
    label_ranges: Mapping[str, Region] | None = None
    param: float | Mapping[str, float] | None = None
    params_path: Path | None = None
    param_key: str | None = None
    name_pattern: re.Pattern[str] | None = None
    layout: str | None = None
    axes: tuple[str, ...] | None = None
    shape: Lattice | Literal["square"] | None = None
    diagonal: int | None = None
    site_order: tuple[int, ...] | str | None = None
    sites: tuple[int, int | None] | None = None
    bit_order: str | None = None
    width: int | None = None
    values: str | None = None
    levels: int | None = None
    level_map: Mapping[int, int] | None = None
    invert: bool = False
    mask: str | None = None
    missing: str | None = None
    keep_lost: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    key: str | None = None
    encoding: str | None = None
    merge: bool | None = None
    outcome_codes: Mapping[int, int] | None = None
    total_shots: int | None = None
    entry: int | None = None
    member: str | None = None

    @property
    def written_levels(self) -> int:
        """The number of levels in the file, before `level_map`."""
        return self.levels or max(2, max(self.level_map or [0]) + 1)

    @property
    def roles(self) -> dict[str, str]:
        """The role of each column or array that `columns` or `mask` names."""
        return {**self.columns, **({self.mask: "keep"} if self.mask else {})}


def ask(key: str, *values: str | int) -> str:
    """How to give an option, for messages: `--layout a or b (manifest: layout = "a")`."""
    flag = _FLAGS.get(key, "--" + key.replace("_", "-"))
    first = f'"{values[0]}"' if isinstance(values[0], str) and values[0] != "N" else str(values[0])
    return f"{flag} {' or '.join(str(value) or first for value in values)} (manifest: {key} = {first})"


def ask_column(name: str, role: str = "ROLE") -> str:
    word = f"{name}={role}"
    return f'--column {repr(word) if " " in word else word} (manifest: columns = {{ "{name}" = "{role}" }})'


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are set, in the types of `Options`."""
    result = {}
    for key, value in given.items():
        if key not in _CHECKS:
            close = difflib.get_close_matches(key.lower(), _CHECKS, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"the options are {', '.join(_CHECKS)}"
            raise ValueError(f"unknown option {key!r}; {hint}")
        if value is not None:
            try:
                result[key] = _CHECKS[key](value)
            except ValueError as error:
                flag = f" ({_FLAGS[key]})" if key in _FLAGS else ""
                raise ValueError(f"{key}{flag} must be {error}, not {repr(value)[:200]}") from None
    return result


def _one_of(*choices: str, aliases: Mapping[str, str] | None = None) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        word = str(value).strip().lower().replace("_", "-")
        word = (aliases or {}).get(word, word)
        if word not in choices:
            raise ValueError(f"{', '.join(choices[:-1])} or {choices[-1]}")
        return word

    return check


def _typed(kind: Any, expected: str, holds: Callable[[Any], bool] = lambda _: True) -> Callable[[Any], Any]:
    """A check that a value converts to `kind` and then `holds`. `expected` says so in a message."""

    def check(value: Any) -> Any:
        try:
            value = validated({str(k): v for k, v in value.items()} if isinstance(value, Mapping) else value, kind)
        except ValueError:
            raise ValueError(expected) from None
        if not holds(value):
            raise ValueError(expected)
        return value

    return check


def _text(value: Any) -> str:
    if not (isinstance(value, str | Real) and not isinstance(value, bool)):
        raise ValueError("text")
    return unicodedata.normalize("NFC", str(value).strip())


def _basis(value: Any) -> str:
    if not (isinstance(value, str) and re.fullmatch(r"\s*[xyz][xyz\s]*", value, re.IGNORECASE)):
        raise ValueError("x, y or z, or one of these letters a site")
    return value


def _path(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise ValueError("a path")
    return Path(value)


def _outcome_codes(value: Any) -> dict[int, int]:
    """{digit: 2 * basis + bit} from a list such as "z+,z-,x+,x-", whose digits count on from 0 or from any "1=z+"."""
    codes, digit = {}, 0
    words = re.split(r"[,\s]+", (value if isinstance(value, str) else "").strip().lower())
    for word in words:
        if found := re.fullmatch(r"(?:([0-9])=)?([zxy])([-+01])", word):
            digit = int(found[1] or digit)
            codes[digit] = 2 * "zxy".index(found[2]) + (found[3] in "-1")
            digit += 1
    if len(set(codes.values())) < len(words) or max(codes) > 9:
        raise ValueError("the meanings of the digits 0, 1, 2, ..., each once, like z+,z-,x+,x-,y+,y-")
    return codes


def _pattern(value: Any) -> re.Pattern[str]:
    try:
        pattern = re.compile(value)
    except (re.error, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"a regular expression ({error})") from None
    if not pattern.groupindex or not all(re.fullmatch(r"label|basis|param(_\w+)?", g) for g in pattern.groupindex):
        raise ValueError(
            r"a regular expression with groups named label, param or basis, like h=(?P<param>[\d.]+); for several "
            "parameters, name them like param_h and param_j"
        )
    return pattern


def _words(value: Any) -> list[str]:
    """The items of a list, or of text with commas."""
    items = re.split(r"[,\s]+", value.strip("[]() ")) if isinstance(value, str) else value
    return [str(item).strip() for item in items] if isinstance(items, Iterable) else []


def _shape(value: Any) -> Lattice | str:
    if isinstance(value, Lattice) or str(value).strip().lower() == "square":
        return value if isinstance(value, Lattice) else "square"
    try:
        return Lattice.parse(str(value) if re.search("[xX×]", str(value)) else "x".join(_words(value) or [str(value)]))
    except ValueError:
        raise ValueError("rows x columns, like 16x16 (manifest: [16, 16]), or square") from None


def _axes(value: Any) -> tuple[str, ...]:
    axes = tuple(_AXIS_ALIASES.get(word.lower(), word) for word in _words(value))
    if sorted(axis for axis in axes if axis in SITE_AXES) not in (["site"], ["x", "y"]) or "z" in axes or "" in axes:
        raise ValueError("a name for each axis, like shot,site or x,y,param,shot, with either site or both x and y")
    return axes


def _site_order(value: Any) -> tuple[int, ...] | str:
    words = [word.lower() for word in _words(value)]
    if words in (["folded"], ["snake"]):
        return words[0]
    if not (words and all(map(str.isdecimal, words)) and len(set(map(int, words))) == len(words)):
        raise ValueError("folded, snake, or the file's column for each site in turn, each once, like 0,2,4,5,3,1")
    return tuple(map(int, words))


def _level_map(value: Any) -> dict[int, int]:
    """{outcome: level} from a list such as "0,1,1", whose outcomes count on from 0 or from any "1=0"."""
    words = [f"{old}={new}" for old, new in value.items()] if isinstance(value, Mapping) else _words(value)
    if words == ["parity"]:
        return {outcome: outcome % 2 for outcome in range(MAX_LEVELS)}
    levels, outcome = {}, 0
    for word in words:
        if found := re.fullmatch(r"(?:([0-9]+)=)?([0-9]+)", word):
            outcome = int(found[1] or outcome)
            levels[outcome] = int(found[2])
            outcome += 1
    if len(levels) < len(words) or len(set(levels.values())) < 2 or max(*levels, *levels.values()) >= MAX_LEVELS:
        raise ValueError("the new level of each of the outcomes 0, 1, 2, ..., like 0,1,1 or 1=0,2=1,3=2; or parity")
    return levels


def _encoding(value: Any) -> str:
    try:
        "".encode(value)
        return codecs.lookup(value).name
    except (LookupError, TypeError, ValueError):
        raise ValueError("the name of a text encoding, like cp1251") from None


_Index = Annotated[int, Meta(ge=0)]
_Size = Annotated[int, Meta(gt=0)]
_Name = Annotated[str, Meta(min_length=1)]
_Box = Annotated[dict[str, float | tuple[float, float]], Meta(min_length=1)]
_switch = _typed(bool, "true or false")


def _label_ranges(value: Any) -> dict[str, Region]:
    expected = "a table of label = [low, high], or for named parameters of label = { h = [low, high], j = [low, high] }"
    regions = _typed(Annotated[dict[str, Any], Meta(min_length=1)], expected)(value)
    for label, region in regions.items():
        if isinstance(region, list) and not any(isinstance(box, dict) for box in region):
            regions[label] = _typed(tuple[float, float], expected, lambda ends: not any(map(math.isnan, ends)))(region)
        else:
            regions[label] = _typed(_Box | list[_Box], expected)(region)
    return regions


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "format": _one_of(*FORMATS, aliases=_FORMAT_ALIASES),
    "basis": _basis,
    "bases_path": _path,
    "basis_codes": _one_of("zxy", "xyz", "ixyz"),
    "label": _text,
    "label_ranges": _label_ranges,
    "param": _typed(
        float | Annotated[dict[_Name, float], Meta(min_length=1)],
        "a finite number, or one for each named parameter",
        lambda param: all(map(math.isfinite, param.values() if isinstance(param, dict) else [param])),
    ),
    "params_path": _path,
    "param_key": _text,
    "name_pattern": _pattern,
    "layout": _one_of("shots-in-rows", "sites-in-rows"),
    "axes": _axes,
    "shape": _shape,
    "diagonal": _typed(Literal[-1, 0, 1], "1 or -1 for a triangular lattice, or 0"),
    "site_order": _site_order,
    "sites": _typed(
        tuple[_Index, _Size | None], "a start and a stop with 0 <= start < stop", lambda s: s[1] is None or s[0] < s[1]
    ),
    "bit_order": _one_of("site0-left", "site0-right", "little"),
    "width": _typed(_Size, "a number of sites"),
    "values": _one_of("bits", "spins", "halves", "numbers"),
    "levels": _typed(Annotated[int, Meta(ge=2, le=MAX_LEVELS)], f"a number from 2 to {MAX_LEVELS}"),
    "level_map": _level_map,
    "mask": _text,
    "invert": _switch,
    "missing": _text,
    "keep_lost": _switch,
    "columns": _typed(
        dict[str, str],
        f"a table of column = role, where a role is one of {', '.join(ROLES)}",
        lambda columns: set(columns.values()) <= set(ROLES),
    ),
    "key": _text,
    "encoding": _encoding,
    "merge": _switch,
    "outcome_codes": _outcome_codes,
    "total_shots": _typed(_Size, "a number of shots"),
    "entry": _typed(_Index, "a number from 0"),
    "member": _text,
}
