"""What commands print. Results go to standard output; messages and progress go to standard error."""

import codecs
import contextlib
import io
import json
import sys
import threading
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Table

from tndisc._common.files import write_atomically
from tndisc._common.stops import Stop

_SPELLED = {"±": "+/-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "−": "-", "–": "-", "—": "-"}


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Encode what an encoding lacks in ASCII: χ as chi, é as e, and what has no such spelling as its escape."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    greek = name.split()[-1].lower() if name.startswith("GREEK") and len(name.split()) == 4 else ""
    stripped = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _SPELLED.get(letter) or greek or stripped or ascii(letter)[1:-1], error.start + 1


codecs.register_error("tndisc", _spell)


@contextlib.contextmanager
def any_encoding() -> Iterator[None]:
    """Let all that is printed, the help included, reach a terminal or a file that is not in UTF-8."""
    with contextlib.ExitStack() as restore:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper) and not stream.encoding.lower().startswith("utf"):
                restore.callback(stream.reconfigure, errors=stream.errors)
                stream.reconfigure(errors="tndisc")
        yield


def printable(text: str, *, stderr: bool = False) -> str:
    """Control characters in a label or a file name must not reach the terminal, nor letters that it lacks."""
    encoding = (sys.stderr if stderr else sys.stdout).encoding or "utf-8"
    plain = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
    return plain.encode(encoding, "tndisc").decode(encoding)


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(message: str, *, style: str | None = None) -> None:
    console(stderr=True).print(printable(message.replace("\n", " "), stderr=True), style=style, soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", style="yellow")


def write(path: Path, data: bytes | str, overwrite: bool) -> None:
    write_atomically(path, data, overwrite=overwrite)
    say(f"Wrote {path}")


def show(line: str) -> None:
    print(printable(line))


def show_json(result: Any) -> None:
    print(json.dumps(result, allow_nan=False))


def show_stop(stop: Stop, *, json: bool) -> int:
    """Say why a command ended early, and return its exit status."""
    say(str(stop))
    if json:
        show_json(stop.details)
    return stop.status


def cell(value: Any) -> str:
    return "-" if value is None else f"{value:.3f}" if isinstance(value, float) else printable(str(value))


def show_table(titles: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    table = Table(box=None, pad_edge=False)
    for title in titles:
        table.add_column(printable(title), justify="right", overflow="fold")
    for row in rows:
        table.add_row(*map(cell, row))
    console().print(table)


def describe_transition(transition: dict[str, Any]) -> str:
    if transition["value"] is None:
        return "none found"
    return "{value:.4g} ({low:.4g} to {high:.4g})".format(**transition)


@contextlib.contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """A progress callback: a bar for each running stage on a terminal, and otherwise a line as each one starts."""
    screen, lock = console(stderr=True), threading.Lock()
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=screen, transient=True, redirect_stdout=False)
    running: dict[str, TaskID] = {}

    def report(stage: str, done: int, total: int) -> None:
        with lock:
            if stage not in running:
                running[stage] = bars.add_task(printable(stage, stderr=True))
                if screen.is_terminal:
                    bars.start()
                else:
                    say(f"{stage} ...")
            bars.update(running[stage], completed=done, total=total)
            if done >= total:
                bars.remove_task(running.pop(stage))
                if not running and screen.is_terminal:  # leave the screen free, for a question about the price
                    bars.stop()

    try:
        yield report
    finally:
        if screen.is_terminal:
            bars.stop()
