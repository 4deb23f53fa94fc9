"""The files that paths and manifests name, with their labels and params, for readers of data other than shots."""

import math
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._operations import label_by_param
from .._options import Options, checked
from .._table import from_arrays
from ._files import blame, check_file
from ._manifest import sources
from ._reading import PathLike
from ._sources import from_name

_NAMING = ("label", "param", "name_pattern")


@dataclass(frozen=True)
class ListedFile:
    """A file, and the checked options that apply to it."""

    path: Path
    options: Mapping[str, Any]

    def label_and_param(self, part: str = "", stored: float | None = None) -> tuple[str | None, float | None]:
        """What `label`, `param`, `name_pattern` and `label_ranges` make of the file, just as for shots.

        Args:
            part: A place within the file, which `name_pattern` sees as the end of its path.
            stored: A param that the file itself holds.
        """
        options = Options(**{key: value for key, value in self.options.items() if key in _NAMING})
        with blame(self.path):
            if stored is not None:
                if options.param not in (None, stored):
                    raise ValueError(f"the param is given as {options.param!r}, but the file says {stored!r}")
                options = replace(options, param=stored)
            options = from_name(self.path / part, options)
            if not (ranges := self.options.get("label_ranges")):
                return options.label or None, options.param
            if options.param is None or math.isnan(options.param):
                raise ValueError("cannot label it by ranges of param, because it has no param")
            labels = label_by_param(from_arrays([[0, 0]], "z", param=options.param), ranges).labels
        return (None if labels is None else str(labels[0]) or None), options.param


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
