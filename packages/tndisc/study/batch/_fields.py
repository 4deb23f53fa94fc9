"""The types of a study's values, and reading its TOML tables as records. Every message names the key at fault."""

import contextlib
import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import msgspec
import numpy as np
from msgspec import Meta

from tndisc._common.schema import validated

Record = TypeVar("Record", bound=msgspec.Struct)
_LARGEST = 2**31 - 1


def whole(low: int, high: int = _LARGEST) -> Meta:
    return Meta(ge=low, le=high, description=f"a whole number from {low} to {high}")


# Each description ends the sentence "KEY must be ...".
Count = Annotated[int, whole(1)]
Seed = Annotated[int, whole(0)]
Number = Annotated[float, Meta(ge=-sys.float_info.max, le=sys.float_info.max, description="a finite number")]
Line = Annotated[str, Meta(pattern=r"\A(?=.*\S)[^\x00-\x1f\x7f-\x9f\u2028\u2029]+\Z", description="one line of text")]
Table = Annotated[dict[str, Any], Meta(description="a table")]


@contextlib.contextmanager
def within(key: str) -> Iterator[None]:
    """Say which key a check made elsewhere in the library was about."""
    try:
        yield
    except (ValueError, OSError) as error:
        raise (type(error) if isinstance(error, OSError) else ValueError)(f"{key}: {error}") from None


def read_record(key: str, entry: Any, kind: type[Record]) -> Record:
    """The table under `key`, which is empty for the study itself. A key that is set to `None` keeps its default."""
    name, types = key or "a study", {field.name: field.type for field in msgspec.structs.fields(kind)}
    entry = read_value(name, entry, Table)
    if unknown := [each for each in entry if each not in types]:
        raise ValueError(f"{name} has no key {unknown[0]!r}: its keys are {', '.join(types)}")
    given = {each: value for each, value in entry.items() if value is not None}
    return kind(**{each: read_value(f"{key}.{each}".lstrip("."), value, types[each]) for each, value in given.items()})


def read_value(key: str, value: Any, kind: Any) -> Any:
    """`value` as one of the types above, a `Literal`, or a list of either. A lone value is a list of one."""
    if get_origin(kind) is Union:  # an optional key
        kind = get_args(kind)[0]
    if get_origin(kind) is list:
        items = value.tolist() if isinstance(value, np.ndarray) else value
        if not (items := list(items) if isinstance(items, list | tuple | range) else [items]):
            raise ValueError(f"{key} is empty: give at least one value")
        return [read_value(key, item, get_args(kind)[0]) for item in items]
    try:
        return validated(float(value) if isinstance(value, Fraction) else value, kind)
    except ValueError:
        details = get_args(kind)
        expected = f"one of {', '.join(details)}" if get_origin(kind) is Literal else details[1].description
        raise ValueError(f"{key} must be {expected}, not {value!r:.60}") from None
