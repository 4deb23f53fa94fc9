"""The readers' options. Each is at once a keyword of `read`, a key of a manifest and a flag."""

import codecs
import difflib
import math
import os
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any

FORMATS = ("table", "numpy", "counts", "cirq", "pytket", "qiskit", "pennylane", "braket", "bloqade")
ROLES = ("site", "bits", "basis", "count", "label", "param", "ignore")
_FORMAT_ALIASES = {"csv": "table", "tsv": "table", "txt": "table", "npy": "numpy", "npz": "numpy", "tket": "pytket"}
_FLAGS = {"param": "--at", "sites": "--site-range", "label_ranges": "--label-range"}


@dataclass(frozen=True)
class Options:
    """Checked options; docs/shot-files.md describes each."""

    format: str | None = None
    basis: str | None = None
    bases_path: Path | None = None
    basis_codes: str | None = None
    label: str | None = None
    label_ranges: Mapping[str, tuple[float, float]] | None = None
    param: float | None = None
    param_key: str | None = None
    name_pattern: re.Pattern[str] | None = None
    layout: str | None = None
    sites: tuple[int, int | None] | None = None
    bit_order: str | None = None
    width: int | None = None
    values: str | None = None
    invert: bool = False
    missing: str | None = None
    keep_lost: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    key: str | None = None
    encoding: str | None = None
    merge: bool | None = None


def ask(key: str, *values: str | int) -> str:
    """How to give an option, for messages: `--layout a or b (manifest: layout = "a")`."""
    flag = _FLAGS.get(key, "--" + key.replace("_", "-"))
    first = f'"{values[0]}"' if isinstance(values[0], str) else str(values[0])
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


def _is(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _is_pair(value: Any) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str) and len(value) == 2


def _text(value: Any) -> str:
    if not (isinstance(value, str) or _is(value, Real)):
        raise ValueError("text")
    return unicodedata.normalize("NFC", str(value).strip())


def _basis(value: Any) -> str:
    if not (isinstance(value, str) and re.fullmatch(r"\s*[xyz][xyz\s]*", value, re.IGNORECASE)):
        raise ValueError("x, y or z, or one of these letters a site")
    return value


def _number(value: Any) -> float:
    if not (_is(value, Real) and abs(value) < 1e308):
        raise ValueError("a finite number")
    return float(value)


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false")
    return value


def _path(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise ValueError("a path")
    return Path(value)


def _width(value: Any) -> int:
    if not (_is(value, Integral) and value > 0):
        raise ValueError("a number of sites")
    return int(value)


def _site_range(value: Any) -> tuple[int, int | None]:
    if _is_pair(value):
        start, stop = value
        if _is(start, Integral) and start >= 0 and (stop is None or (_is(stop, Integral) and stop > start)):
            return start, stop
    raise ValueError("a start and a stop with 0 <= start < stop")


def _ranges(value: Any) -> dict[str, tuple[float, float]]:
    def is_end(end: Any) -> bool:
        return _is(end, Real) and (abs(end) < 1e308 or abs(end) == math.inf)

    if not (isinstance(value, Mapping) and value and all(_is_pair(r) and all(map(is_end, r)) for r in value.values())):
        raise ValueError("a table of label = [low, high]")
    return {str(name): (float(low), float(high)) for name, (low, high) in value.items()}


def _columns(value: Any) -> dict[str, str]:
    if not (isinstance(value, Mapping) and all(role in ROLES for role in value.values())):
        raise ValueError(f"a table of column = role, where a role is one of {', '.join(ROLES)}")
    return {str(name): role for name, role in value.items()}


def _pattern(value: Any) -> re.Pattern[str]:
    try:
        pattern = re.compile(value)
    except (re.error, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"a regular expression ({error})") from None
    if not pattern.groupindex or not set(pattern.groupindex) <= {"label", "param", "basis"}:
        raise ValueError(r"a regular expression with groups named label, param or basis, like h=(?P<param>[\d.]+)")
    return pattern


def _encoding(value: Any) -> str:
    try:
        "".encode(value)
        return codecs.lookup(value).name
    except (LookupError, TypeError, ValueError):
        raise ValueError("the name of a text encoding, like cp1251") from None


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "format": _one_of(*FORMATS, aliases=_FORMAT_ALIASES),
    "basis": _basis,
    "bases_path": _path,
    "basis_codes": _one_of("zxy", "xyz", "ixyz"),
    "label": _text,
    "label_ranges": _ranges,
    "param": _number,
    "param_key": _text,
    "name_pattern": _pattern,
    "layout": _one_of("shots-in-rows", "sites-in-rows"),
    "sites": _site_range,
    "bit_order": _one_of("site0-left", "site0-right"),
    "width": _width,
    "values": _one_of("bits", "spins"),
    "invert": _switch,
    "missing": _text,
    "keep_lost": _switch,
    "columns": _columns,
    "key": _text,
    "encoding": _encoding,
    "merge": _switch,
}
