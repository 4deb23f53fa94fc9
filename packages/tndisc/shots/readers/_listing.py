"""The files that paths and manifests name, with their labels and params, for readers of data other than shots."""

import math
import os
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._operations import label_by_param
from .._options import Options, checked
from .._table import from_arrays
from ._archives import Unpacker, first_unpacked_bytes, is_compressed
from ._files import blame, check_file, first_bytes
from ._manifest import sources
from ._reading import PathLike
from ._sources import from_name

_NAMING = ("label", "param", "name_pattern")


@dataclass(frozen=True)
class ListedFile:
    """A file, and the checked options that apply to it."""

    path: Path
    options: Mapping[str, Any]

    @contextmanager
    def unpacked(self, signature: bytes) -> Iterator[Path]:
        """The file; or a scratch copy of its content, if it is compressed and that starts with `signature`."""
        with blame(self.path):
            start = first_bytes(self.path)
            is_wanted = is_compressed(start) and first_unpacked_bytes(self.path, start).startswith(signature)
        if not is_wanted:
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="tndisc-") as folder:
            with blame(self.path):
                content = Unpacker(lambda: Path(folder)).decompress(self.path, start)
            try:
                yield content
            except ValueError as error:
                raise ValueError(str(error).replace(str(content), str(self.path))) from None

    def label_and_param(self, part: str = "", stored: float | None = None) -> tuple[str | None, float | None]:
        """What `label`, `param`, `name_pattern` and `label_ranges` make of the file, just as for shots.

        Args:
            part: A place within the file, where `name_pattern` looks if the file's name does not match.
            stored: A param that the file itself holds.
        """
        options = Options(**{key: value for key, value in self.options.items() if key in _NAMING})
        with blame(self.path):
            if stored is not None:
                if options.param not in (None, stored):
                    raise ValueError(f"the param is given as {options.param!r}, but the file says {stored!r}")
                options = replace(options, param=stored)
            options = from_name(self.path, options, part)
            if isinstance(options.param, Mapping):
                if len(options.param) > 1:
                    raise ValueError(f"it can have one param, not {', '.join(options.param)}")
                param: float | None
                (param,) = options.param.values()
            else:
                param = options.param
            if not (ranges := self.options.get("label_ranges")):
                return options.label or None, param
            if param is None or math.isnan(param):
                raise ValueError("cannot label it by ranges of param, because it has no param")
            labels = label_by_param(from_arrays([[0, 0]], "z", param=options.param), ranges).labels
        return (None if labels is None else str(labels[0]) or None), param


def list_files(
    paths: PathLike | Iterable[PathLike], *, extra_keys: Collection[str] = (), **options: Any
) -> list[ListedFile]:
    """The data files, with each manifest (.toml) replaced by those that it lists. No data file is opened.

    Args:
        paths: Data files and manifests.
        extra_keys: Keys that a manifest may have beyond the options of `read`. Their values are not checked.
        options: Those of `read`, for all the files.
    """
    given = checked(options)
    listed = []
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        groups = [([path], given)]
        if path.suffix.lower() == ".toml":
            with blame(path):
                check_file(path)
                groups = sources(path, given, extra_keys)
        listed += [ListedFile(file, found) for files, found in groups for file in files]
    return listed
