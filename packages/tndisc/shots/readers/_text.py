"""Bytes to text: the one place that knows about encodings and line ends."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from .._limits import MAX_LINE_CHARACTERS
from .._options import ask

_CHUNK_CHARACTERS = 2**23
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_AS_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_INVISIBLE = re.compile("[\ufeff\u200b]")


class TextFile:
    """A text file in UTF-8, UTF-16, UTF-32 or a code page, with any line ends."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        with path.open("rb") as file:
            start = file.read(4096)
        self._known = next((name for mark, name in _MARKS if start.startswith(mark)), encoding) or _unmarked(start)
        self._assumed_code_page = False

    def pieces(self, size: int = _CHUNK_CHARACTERS) -> Iterator[str]:
        """The text in pieces of about `size` characters, cut anywhere."""
        return self._read(size, whole_lines=False)

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        """The lines in chunks, each with the number of its first line."""
        number = 1
        for piece in self._read(_CHUNK_CHARACTERS, whole_lines=True):
            lines = piece.removesuffix("\n").split("\n")
            yield number, lines
            number += len(lines)

    def _read(self, size: int, *, whole_lines: bool) -> Iterator[str]:
        errors = "strict" if self._known else "surrogateescape"
        with self.path.open(encoding=self._known or "utf-8", errors=errors) as file:
            try:
                while piece := file.read(size):
                    rest = file.readline(MAX_LINE_CHARACTERS) if whole_lines else ""
                    if len(rest) == MAX_LINE_CHARACTERS:
                        raise ValueError(f"a line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters")
                    yield self._clean(piece + rest)
            except UnicodeError:
                raise ValueError(f"it is not valid {self._known} text: it is cut short or mixes encodings") from None

    def _clean(self, text: str) -> str:
        if "\0" in text:
            raise ValueError("it holds NUL bytes, so it is damaged or is in no format that can be read")
        if not text.isascii():
            if _UNDECODED.search(text):
                text = text.translate(_AS_WINDOWS_1252)
                self._assumed_code_page = True
            text = _INVISIBLE.sub("", text)
        return text.removesuffix("\x1a")  # the end mark of DOS

    def doubts(self, names: list[str], *, has_option: bool = True) -> list[str]:
        """Notes on `names` read from this file. Outcomes are ASCII, so only names depend on the code page."""
        doubtful = [name for name in names if self._assumed_code_page and not name.isascii()]
        or_name = f", or name its code page, such as {ask('encoding', 'cp1251')}" * has_option
        for name in doubtful:
            # Western words have few accents; Cyrillic, Greek or Japanese ones misread this way have little else.
            if re.search(r"[^\x00-\x7f]{3}|\ufffd", name):
                raise ValueError(f"it is not UTF-8 and {name!r} looks garbled; save it as UTF-8{or_name}")
        return [
            f"not UTF-8, so read as Windows-1252; if {name!r} is garbled, save it as UTF-8{or_name}."
            for name in doubtful[:1]
        ]


def _unmarked(start: bytes) -> str | None:
    """UTF-16 without a byte-order mark, in which every other byte of mostly ASCII text is zero."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
