"""Checked reading of a study's TOML tables. Every message names the key at fault."""

import contextlib
import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np


@contextlib.contextmanager
def within(key: str) -> Iterator[None]:
    """Say which key a check made elsewhere in the library was about."""
    try:
        yield
    except (ValueError, OSError) as error:
        raise (type(error) if isinstance(error, OSError) else ValueError)(f"{key}: {error}") from None


def table(key: str, value: Any, known: Sequence[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise ValueError(f"{key} must be a table, not {value!r:.60}")
    if known is not None and (unknown := [name for name in value if name not in known]):
        raise ValueError(f"{key} has no key {unknown[0]!r}: its keys are {', '.join(known)}")
    return dict(value)


def integer(key: str, value: Any, low: int = 1, high: int = 2**31 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(f"{key} must be a whole number from {low} to {high}, not {value!r:.60}")
    return int(value)


def number(key: str, value: Any) -> float:
    with contextlib.suppress(OverflowError):
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise ValueError(f"{key} must be a finite number, not {value!r:.60}")


def text(key: str, value: Any, choices: Sequence[str] | None = None) -> str:
    if choices is not None and not (isinstance(value, str) and value in choices):
        raise ValueError(f"{key} must be one of {', '.join(choices)}, not {value!r:.60}")
    if (
        not isinstance(value, str)
        or not value.strip()
        or any(unicodedata.category(letter) in ("Cc", "Zl", "Zp") for letter in value)
    ):
        raise ValueError(f"{key} must be one line of text, not {value!r:.60}")
    return value


def listed(key: str, value: Any) -> list[Any]:
    """The items of a list; anything else is a list of one."""
    items = value.tolist() if isinstance(value, np.ndarray) else value
    items = list(items) if isinstance(items, list | tuple | range) else [items]
    if not items:
        raise ValueError(f"{key} is empty: give at least one value")
    return items
