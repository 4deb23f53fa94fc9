"""Arguments that several commands share."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter, Token, convert, validators

if TYPE_CHECKING:
    from tndisc.study import Thresholds


def _whole(_: object, tokens: Sequence[Token]) -> int:
    """An integer, which may be written 1e3. Cyclopts alone would round 2.5."""
    value: int = convert(int, tokens)
    if any(mark in tokens[0].value for mark in ".-") and convert(float, tokens) % 1:
        raise ValueError("Must be a whole number.")
    return value


Whole = Annotated[int, Parameter(converter=_whole)]
MaybeWhole = Annotated[int | None, Parameter(converter=_whole)]
Seed = Annotated[int, Parameter(converter=_whole, validator=validators.Number(gte=0, lt=2**31))]
Count = Annotated[int | None, Parameter(converter=_whole, validator=validators.Number(gte=1))]
ModelFile = Annotated[Path, Parameter(help="The model file.")]
Using = Annotated[Literal["circuit", "tensors"], Parameter(help="The circuit, or the tensors with postselection.")]
InputChi = Annotated[Whole, Parameter(help="The bond dimension of the ground states.")]
Misread = Annotated[str | None, Parameter(help="The chance that a 0 was read as 1, and a 1 as 0, like 0.01,0.08.")]
Threshold = Annotated[
    list[str] | None,
    Parameter(
        help="A threshold of the verdicts. The defaults are significance=0.01, distance=8, exponent=0.1 and jump=4.",
        negative=(),
    ),
]
Json = Annotated[bool, Parameter(help="Print the result as one JSON object.")]
Overwrite = Annotated[bool, Parameter(help="Replace the files that this command writes, if they exist.")]
_MAX_VALUES = 1000


def _values(text: str) -> list[float]:
    if ":" not in text:
        return [float(word) for word in text.split(",")]
    start, stop, count = text.split(":")
    if not 2 <= int(count) <= _MAX_VALUES:
        raise ValueError(text)
    step = (float(stop) - float(start)) / (int(count) - 1)
    return [float(f"{float(start) + index * step:.12g}") for index in range(int(count))]


def parse_params(words: Iterable[str] | None) -> dict[str, list[float]]:
    """The values of each `--param`: NAME=VALUE, NAME=A,B,C or NAME=START:STOP:COUNT."""
    params: dict[str, list[float]] = {}
    for word in words or ():
        name, _, text = word.partition("=")
        try:
            values = _values(text)
        except ValueError:
            values = [math.nan]
        if not name or not all(map(math.isfinite, values)):
            raise ValueError(
                f"a parameter is h=0.7, h=0.1,10 or h=0.5:1.5:21 (2 to {_MAX_VALUES} values), not {word!r}"
            )
        if params.setdefault(name.strip(), values) is not values:
            raise ValueError(f"the parameter {name} is given twice")
    return params


def parse_sweep(words: Iterable[str] | None) -> tuple[str | None, list[float], dict[str, float]]:
    """The parameter that has several values (or else the first), its values, and the other parameters."""
    params = parse_params(words)
    swept = [name for name, values in params.items() if len(values) > 1]
    if len(swept) > 1:
        raise ValueError(f"only one parameter can have several values, not {' and '.join(swept)}")
    name = next(iter(swept or params), None)
    values = [] if name is None else params.pop(name)
    return name, values, {other: value for other, (value,) in params.items()}


def parse_readout_error(text: str | None) -> tuple[float, float] | None:
    """The two chances of `--readout-error P01,P10`."""
    if text is None:
        return None
    try:
        up, down = map(float, text.split(","))
    except ValueError:
        raise ValueError(
            f"--readout-error takes the chance that a 0 is read as 1 and a 1 as 0, like 0.01,0.08, not {text!r}"
        ) from None
    return up, down


def parse_thresholds(words: Iterable[str] | None) -> "Thresholds":
    """The thresholds of each `--threshold NAME=VALUE`."""
    from tndisc.study import Thresholds

    values: dict[str, Any] = {}
    kinds = {name: type(default) for name, default in vars(Thresholds()).items()}
    for word in words or ():
        name, _, text = word.partition("=")
        try:
            values[name] = kinds[name](text)
        except (KeyError, ValueError):
            raise ValueError(
                f"--threshold gives a number to one of {', '.join(kinds)}, like jump=3, not {word!r}"
            ) from None
    return Thresholds(**values)
