"""From the paths that a user names to the tables to read: through manifests, archives and files of several parts."""

import fnmatch
import re
import tempfile
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from .. import _cells
from .._limits import MAX_ARCHIVE_DEPTH
from .._options import SECOND_FILES, Options, ask, checked
from ._archives import Unpacker, is_archive, is_compressed, without_suffix
from ._block import Block
from ._files import blame, check_file, file_blocks, file_format, first_bytes
from ._manifest import sources


@dataclass(frozen=True)
class Source:
    """One table to read.

    Attributes:
        blocks: Reads it.
        name: What the user knows it as, such as `runs.zip/h=0.5.csv` or `runs.h5/h=0.5/shots`.
        options: With the label, param and basis that its name gives, and second files that are not packed.
        hint: What to add to an error's message.
    """

    blocks: Callable[[Options], Iterator[Block]]
    name: Path
    options: Options
    hint: str = ""


class Finder:
    """Finds sources. What it unpacks lasts until `cleanup` is closed."""

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self._names: dict[Path, Path] = {}  # of the files and folders that were unpacked
        self._unpacker = Unpacker(self._scratch)

    def groups(self, files: list[Path], given: dict[str, Any], depth: int = 0) -> Iterator[list[Source]]:
        """The sources, in groups that share their options."""
        for are_manifests, run in groupby(files, key=_is_manifest):
            if not are_manifests:
                yield from self._data_groups(list(run), given, depth)
                continue
            for manifest in run:
                with blame(self._name(manifest)):
                    check_file(manifest)
                    listed = sources(manifest, given)
                for members, found in listed:
                    yield from self._data_groups(members, found, depth)

    def _data_groups(self, paths: list[Path], given: dict[str, Any], depth: int) -> Iterator[list[Source]]:
        options = Options(**given)
        companions = {second for path in paths for second in _second_files(path, options).values()}
        group: list[Source] = []
        for path in [path for path in paths if path not in companions] or paths:
            name = self._name(path)
            if not depth:
                self._unpacker = Unpacker(self._scratch)
            with blame(name):
                content = self._decompressed(path)
                if not is_archive(first_bytes(content)) or (file_format(content) and not options.member):
                    group += self._parts(content, name, replace(options, **self._unpacked_seconds(path, options)))
                    continue
                members, inside = self._members(content, name, given, depth)
            hint = f". To read only some files of the archive, pass {ask('member', '*.csv')}" * (len(members) > 1)
            for found in self.groups(members, inside, depth + 1):
                found = [replace(source, hint=hint) for source in found]
                if _is_manifest(members[0]):
                    yield from ([group, found] if group else [found])
                    group = []
                else:
                    group += found
        if group:
            yield group

    def _parts(self, path: Path, name: Path, options: Options) -> list[Source]:
        """The file itself; or each of its sheets or arrays that `key` matches, named as if the file were a folder."""
        key = options.key or ""
        if not (re.search(r"[*?[]", key) and (kind := file_format(path))):
            return [Source(partial(file_blocks, path), name, from_name(name, options, key))]
        container = self._cleanup.enter_context(kind.open(path))
        matches = [key] if key in container.parts else fnmatch.filter(container.parts, key.strip("/")) or [key]
        found = []
        for part in matches:
            # An array beside this one, which is read in its turn, is not to be asked about.
            folder = part.rpartition("/")[0]
            beside = [other.rpartition("/")[2] for other in matches if other.rpartition("/")[0] == folder]
            ignored = dict.fromkeys(beside, "ignore") if container.named_arrays else {}
            own = replace(options, key=part, columns={**ignored, **options.columns})
            found.append(Source(container.blocks, name / part, from_name(name, own, part)))
        return found

    def _decompressed(self, path: Path) -> Path:
        check_file(path)
        for _ in range(MAX_ARCHIVE_DEPTH + 1):
            if not is_compressed(start := first_bytes(path)):
                return path
            path = self._unpacker.decompress(path, start)
        raise _too_deep()

    def _unpacked_seconds(self, path: Path, options: Options) -> dict[str, Any]:
        found = _second_files(path, options)
        for key, second in found.items():
            with blame(f"its {key.removesuffix('_path')} file {self._name(second)}"):
                found[key] = self._decompressed(second)
        return found

    def _members(self, path: Path, name: Path, given: dict[str, Any], depth: int) -> tuple[list[Path], dict[str, Any]]:
        """The files to read from an archive, which are its manifests if it has any, and their options."""
        if depth >= MAX_ARCHIVE_DEPTH:
            raise _too_deep()
        folder, files = self._unpacker.extract(path, first_bytes(path))
        self._names[folder] = name
        inside = {key: value for key, value in given.items() if key != "member"}
        for key in SECOND_FILES:
            if (second := given.get(key)) and not second.exists():
                inside[key] = next((file for file in files if file.name == second.name), second)
        names = {file.relative_to(folder).as_posix(): file for file in files}
        pattern = given.get("member", "*")
        chosen = [
            f for n, f in names.items() if any(pattern == s or fnmatch.fnmatchcase(s, pattern) for s in (n, f.name))
        ]
        if not chosen:
            raise ValueError(f"no file in it matches {pattern!r}; it holds {', '.join(list(names)[:12]) or 'nothing'}")
        return [file for file in chosen if _is_manifest(file)] or chosen, inside

    def _scratch(self) -> Path:
        return Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="tndisc-")))

    def _name(self, path: Path) -> Path:
        folder = next((folder for folder in path.parents if folder in self._names), None)
        return path if folder is None else self._names[folder] / path.relative_to(folder)


def _is_manifest(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def _too_deep() -> ValueError:
    return ValueError(f"it is packed more than the limit of {MAX_ARCHIVE_DEPTH} times over; unpack it first")


def _second_files(path: Path, options: Options) -> dict[str, Path]:
    """The files of bases and params. `{stem}` stands for the data file's name without its extension, and beside it."""
    stem = without_suffix(path).stem
    return {
        key: path.parent / str(second).replace("{stem}", stem) if "{stem}" in str(second) else second
        for key in SECOND_FILES
        if (second := getattr(options, key))
    }


def from_name(path: Path, options: Options, part: str = "") -> Options:
    """Add the label, param and basis that `name_pattern` finds in the name of the file or `part`, or their path."""
    if (pattern := options.name_pattern) is None:
        return options
    # The shortest tail of the path that matches, so that a folder far above the data cannot supply the label.
    parts = path.absolute().parts
    tails = ["/".join(parts[start:]) for start in reversed(range(len(parts)))]
    if part:
        tails = [tails[0], part, f"{tails[0]}/{part}", *tails[1:], *(f"{tail}/{part}" for tail in tails[1:])]
    if not (match := next(filter(None, (pattern.search(unicodedata.normalize("NFC", tail)) for tail in tails)), None)):
        raise ValueError(f"its name does not match name_pattern '{pattern.pattern}'")
    found: dict[str, Any] = {key: text for key, text in match.groupdict().items() if text}
    params = {key: _whole_number(match, key) for key in found if key.startswith("param")}
    found = {key: text for key, text in found.items() if key not in params}
    if list(params) == ["param"]:
        found |= params
    elif params:
        found["param"] = {key.removeprefix("param_"): value for key, value in params.items()}
    found = checked(found)
    for key, value in found.items():
        if getattr(options, key) not in (None, value):
            raise ValueError(f"the {key} is given as {getattr(options, key)!r}, but its name says {value!r}")
    return replace(options, **found)


def _whole_number(match: re.Match[str], group: str) -> float:
    """The number that a group matched. A pattern like [\\d.]+ stops short of an exponent, which is added."""
    text = match[group].rstrip(".")  # [\d.]+ takes the dot of ".csv" too
    before, after = match.string[: match.start(group)], match.string[match.start(group) + len(text) :]
    if exponent := re.match(r"\.?[eE][-+]?\d+(?![^\W\d_])", after):
        text, after = text + exponent[0], after[exponent.end() :]
    # What the pattern itself spells out after the group is a separator.
    cut_short = match.end() <= match.end(group) and re.match(r"\d|[.,p]\d+(?![^\W\d_])", after)
    if cut_short or (match.start() == match.start(group) and re.search(r"(\d[.,]?|\d[eE][-+]?|=-)$", before)):
        raise ValueError(
            f"name_pattern takes {match[group]!r} from {match.string!r}, which is only part of a number; match all of "
            r"it, as with (?P<param>-?[\d.]+), or add what follows it to the pattern"
        )
    return _cells.parse_param(text)
