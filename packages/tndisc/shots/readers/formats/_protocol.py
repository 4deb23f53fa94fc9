"""What a format's module provides, and the means to do so without importing heavy libraries early."""

import importlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from ..._options import Options
from .._block import Block

Document = Mapping[str, Any]


@dataclass(frozen=True)
class Container:
    """An open binary file.

    Attributes:
        blocks: Reads the file; or the part of it, such as a sheet or a dataset, that the option `key` names.
        parts: The names of the parts, among which a `key` with wildcards chooses.
        named_arrays: Whether the parts are arrays, to which the option `columns` gives roles.
    """

    blocks: Callable[[Options], Iterator[Block]]
    parts: Sequence[str] = ()
    named_arrays: bool = True


@dataclass(frozen=True)
class FileFormat:
    """A kind of binary file. `recognises` is given a file and its first bytes."""

    recognises: Callable[[Path, bytes], bool]
    open: Callable[[Path], AbstractContextManager[Container]]


@dataclass(frozen=True)
class ResultFormat:
    """The results of one SDK or service.

    Attributes:
        name: Its value of the option `format`.
        recognises: Whether a JSON document is such a result.
        blocks: Reads a list of such documents.
        as_saved: Turns the SDK's own objects into documents, so that objects and files share one reader, and returns
            anything else unchanged.
        fixed_order: Whether the option `bit_order` is refused, because the result leaves no doubt.
        vendor: Another value of the option `format` that is accepted.
    """

    name: str
    recognises: Callable[[Document, Options], bool]
    blocks: Callable[[Sequence[Document], Options], Iterator[Block]]
    as_saved: Callable[[Any], Any] = lambda value: value
    fixed_order: bool = True
    vendor: str | None = None


def is_instance(value: Any, package: str, *names: str) -> bool:
    """`isinstance` for the classes of a package that is not imported."""
    return any(c.__module__.partition(".")[0] == package and c.__name__ in names for c in type(value).__mro__)


def library(module: str, kind: str) -> ModuleType:
    """Import a library of the extra `formats`, to read a file that is `kind`."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ValueError(
            f"it is {kind}, which needs {module.partition('.')[0]}; install the extra `formats`, as with "
            "pip install '.[formats]' in tndisc's folder"
        ) from None


@contextmanager
def refusing_damage(kind: str, advice: str = "copy or save it again") -> Iterator[None]:
    """Give one message for the dozen types of error that a library raises on a damaged file."""
    try:
        yield
    except Exception as error:
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise ValueError(f"it is not a complete {kind}: it is damaged or cut short ({cause}); {advice}") from None
