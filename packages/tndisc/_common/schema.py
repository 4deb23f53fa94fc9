"""Plain data (TOML, JSON) to typed records and back, with messages that name the key at fault."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec
import numpy as np

T = TypeVar("T")


def validated(data: Any, kind: type[T], name: str = "") -> T:
    """`data` as an instance of `kind`. `name` is the key that holds it, with which a message's path starts.

    Raises:
        ValueError: Such as "grid.chi[1]: expected `int`, got `str`".
    """
    try:
        return msgspec.convert(_builtin(data), kind)
    except msgspec.ValidationError as error:
        problem, _, path = str(error).partition(" - at ")
        where = (name + re.sub(r"`key` in |[`$]", "", path)).lstrip(".")
        problem = problem[0].lower() + problem[1:]
        problem = problem.replace("object contains unknown field", "there is no key")
        problem = re.sub(r"object missing required field (.*)", r"the key \1 is missing", problem)
        raise ValueError(f"{where}: {problem}" if where else problem) from None


def plain(record: Any) -> Any:
    """A record as the dictionaries, lists, strings and numbers that JSON would give back."""
    return _builtin(msgspec.to_builtins(record, enc_hook=_builtin))


def _builtin(data: Any) -> Any:
    """Scripts pass NumPy's numbers, ranges and tuples where a file would have plain numbers and lists."""
    if isinstance(data, Mapping):
        return {key: _builtin(value) for key, value in data.items()}
    if isinstance(data, list | tuple | range):
        return [_builtin(item) for item in data]
    return data.tolist() if isinstance(data, np.ndarray | np.generic) else data
