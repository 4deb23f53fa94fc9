"""`tndisc inspect`: show what was understood of data files."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Table

from ._arguments import Json, Overwrite
from ._output import console, printable, show_json, warn, write
from ._reading import Reading

if TYPE_CHECKING:
    from tndisc.shots import Shots

_MAX_LISTED_GROUPS = 60
_MAX_NUMBERED_SITES = 8
_MAX_BARS = 40
_BARS = "▁▂▃▄▅▆▇█"


def inspect(
    *data: Path,
    reading: Reading | None = None,
    json: Json = False,
    picture: Path | None = None,
    overwrite: Overwrite = False,
) -> None:
    """Show what was understood of data files: sites, shots, groups and each site's mean bit.

    Parameters
    ----------
    data
        Shot files, SDK results or manifests.
    picture
        Draw the shots of each group into this PNG file.
    """
    from tndisc.shots import summarize

    if picture is not None and picture.suffix.lower() != ".png":
        raise ValueError(f"--picture writes a PNG file, so its name must end in .png, unlike {picture}")
    tables = (reading or Reading()).read_sizes(data)
    summaries = [summarize(shots) for shots in tables]
    if picture is not None:
        if len(tables) > 1:
            raise ValueError("--picture draws shots of one size; name only the files of that size")
        write(picture, _draw(tables[0]), overwrite)
    if json:
        show_json(summaries[0] if len(tables) == 1 else {"sizes": summaries})
        return
    for shots, summary in zip(tables, summaries, strict=True):
        _show(shots, summary, console())
        warn(summary["warnings"])


def _show(shots: "Shots", summary: dict[str, Any], console: Console) -> None:
    groups, sites, lattice = summary["groups"], summary["sites"], shots.lattice
    kind = f" on a {lattice} {'triangular ' * bool(lattice.diagonal)}lattice" * (lattice.rows > 1)
    kind += f" with {shots.levels} levels" * (shots.levels > 2)
    console.print(f"{summary['shots']:,} shots of {sites:,} sites{kind}, {summary['dropped']:,} dropped")
    table = Table(box=None, pad_edge=False)
    table.add_column("label", overflow="fold")
    for name in shots.param_names or ["param"]:
        table.add_column(printable(name), justify="right", overflow="fold")
    table.add_column("basis", overflow="fold")
    table.add_column("shots", justify="right", overflow="fold")
    bars = _BARS if console.encoding.startswith("utf") else "0123456789"
    top = shots.levels - 1
    scale = "" if sites <= _MAX_NUMBERED_SITES else f" ({bars[0]} = 0, {bars[-1]} = {top})"
    table.add_column(f"mean {'bit' if top == 1 else 'level'} from site 0{scale}", overflow="fold")
    for group in groups[:_MAX_LISTED_GROUPS]:
        table.add_row(
            "-" if group["label"] is None else printable(group["label"]),
            *("-" if param is None else f"{param:.6g}" for param in _point(group)),
            group["basis"],
            f"{group['shots']:,}",
            _means(group["mean_bit"], bars, top, lattice.columns),
        )
    console.print(table)
    if len(groups) > _MAX_LISTED_GROUPS or sites > _MAX_BARS:
        shown = f"{min(len(groups), _MAX_LISTED_GROUPS)} of {len(groups):,} groups"
        console.print(f"Shown: {shown} and {min(sites, _MAX_BARS)} of {sites:,} sites. --json gives them all.")


def _point(group: dict[str, Any]) -> list[float | None]:
    return list(group["params"].values()) if "params" in group else [group["param"]]


def _means(means: list[float], bars: str, top: int, columns: int) -> str:
    """The means as numbers or bars, with a slash between the rows of a lattice."""
    if len(means) <= _MAX_NUMBERED_SITES:
        gap, marks = " ", [f"{mean:.2f}" for mean in means]
    else:
        gap, marks = "", [bars[round(mean / top * (len(bars) - 1))] for mean in means[:_MAX_BARS]]
    return f"{gap}/{gap}".join(gap.join(marks[start : start + columns]) for start in range(0, len(marks), columns))


def _draw(shots: "Shots") -> bytes:
    from tndisc.report import shot_picture
    from tndisc.shots import group_shots

    described, group = group_shots(shots)
    parts = [
        [entry["label"], *(f"{p:.4g}" for p in _point(entry) if p is not None), entry["basis"]] for entry in described
    ]
    lattice, names = shots.lattice, [printable(", ".join(filter(None, words))) for words in parts]
    bits = shots.bits if lattice.rows == 1 else shots.bits.reshape(-1, *lattice.shape)
    return shot_picture(bits, shots.counts, names, group, levels=shots.levels, diagonal=lattice.diagonal)
