"""Manifests: TOML files that describe data files as they already are."""

import glob
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, Struct

from tndisc._common.schema import validated

from .._limits import MAX_MANIFEST_BYTES, check_size
from .._options import SECOND_FILES, checked
from ._metadata import natural
from ._text import TextFile

VERSION = 1
Source = tuple[list[Path], dict[str, Any]]


class _Manifest(Struct):
    """Its other keys, and those of each source, are options."""

    source: Annotated[list[dict[str, Any]], Meta(min_length=1)]


def sources(path: Path, flags: dict[str, Any], extra_keys: Collection[str] = ()) -> list[Source]:
    """The files and the checked options of each `[[source]]`. Keys at the top and `flags` apply to all.

    `extra_keys` are passed on unchecked.
    """
    check_size(path.stat().st_size, MAX_MANIFEST_BYTES)
    file = TextFile(path)
    text = "".join(file.pieces())
    file.doubts(re.findall(r"(?m)^[^#\n]*", text), has_option=False)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply to be a manifest") from None
    except tomllib.TOMLDecodeError as error:
        hint = (
            "; put patterns and Windows paths in 'single quotes'" if "\\" in str(error) or "hex" in str(error) else ""
        )
        raise ValueError(f"it is not valid TOML: {error}{hint}") from None
    if (version := document.pop("version", VERSION)) != VERSION:
        raise ValueError(f"it is a manifest of version {version!r}, and this tndisc reads version {VERSION}")
    try:
        entries = validated(document, _Manifest).source
    except ValueError:
        raise ValueError(
            'a manifest needs at least one [[source]] table, in double brackets, with path = "..."'
        ) from None
    del document["source"]
    result = []
    for number, entry in enumerate(entries, start=1):
        keys = document | entry
        extra = {key: keys.pop(key) for key in extra_keys if key in keys}
        try:
            files, options = _source(keys, path.parent, flags)
            result.append((files, options | extra))
        except (ValueError, FileNotFoundError) as error:
            raise type(error)(f"source {number}: {error}") from None
    return result


def _source(entry: dict[str, Any], folder: Path, flags: dict[str, Any]) -> Source:
    pattern = entry.pop("path", None)
    if "keep_lost" in entry:  # a command that cannot use lost sites would take them for zeros
        raise ValueError("keep_lost is no key of a manifest: the commands that can use lost sites keep them")
    options = checked(entry)
    if not isinstance(pattern, str) or not pattern:
        raise ValueError('it needs path = "...", a file or a glob relative to the manifest')
    for key in options.keys() & SECOND_FILES:
        second = Path(str(options[key]).replace("\\", "/")).expanduser()
        options[key] = second if "{stem}" in str(second) else folder / second
    for key, value in flags.items():
        if options.setdefault(key, value) != value:
            raise ValueError(f"{key} is set both here and by an option, to different values; leave one out")
    return _matches(pattern, folder), options


def _matches(pattern: str, folder: Path) -> list[Path]:
    for spelling in (pattern, pattern.replace("\\", "/")):
        expanded = Path(spelling).expanduser() if spelling.startswith("~/") else Path(spelling)
        if (folder / expanded).exists():
            return [folder / expanded]
        names = glob.glob(str(expanded), root_dir=folder, recursive=True)  # noqa: PTH207 (Path.glob is relative only)
        files = [folder / name for name in sorted(names, key=natural) if not name.lower().endswith(".toml")]
        if files := [file for file in files if file.is_file()]:
            return files
    raise FileNotFoundError(f"no file matches {pattern!r}; paths are relative to the manifest's folder, {folder}")
