"""`tndisc inspect`: show what was understood of data files."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Table

from ._arguments import Json, Overwrite
from ._output import console, printable, say, show_json, warn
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
    from tndisc.shots import summarize, write_atomically

    if picture is not None and picture.suffix.lower() != ".png":
        raise ValueError(f"--picture writes a PNG file, so its name must end in .png, unlike {picture}")
    shots = (reading or Reading()).read(data)
    summary = summarize(shots)
    if picture is not None:
        write_atomically(picture, _draw(shots), overwrite=overwrite)
        say(f"Wrote {picture}")
    if json:
        show_json(summary)
        return
    _show(summary, console())
    warn(summary["warnings"])


def _show(summary: dict[str, Any], console: Console) -> None:
    groups, sites = summary["groups"], summary["sites"]
    console.print(f"{summary['shots']:,} shots of {sites:,} sites, {summary['dropped']:,} dropped")
    table = Table(box=None, pad_edge=False)
    for title in ("label", "param", "basis", "shots"):
        table.add_column(title, justify="right" if title in ("param", "shots") else "left", overflow="fold")
    bars = _BARS if console.encoding.startswith("utf") else "0123456789"
    scale = "" if sites <= _MAX_NUMBERED_SITES else f" ({bars[0]} = 0, {bars[-1]} = 1)"
    table.add_column(f"mean bit from site 0{scale}", overflow="fold")
    for group in groups[:_MAX_LISTED_GROUPS]:
        label, param = group["label"], group["param"]
        table.add_row(
            "-" if label is None else printable(label),
            "-" if param is None else f"{param:.6g}",
            group["basis"],
            f"{group['shots']:,}",
            _means(group["mean_bit"], bars),
        )
    console.print(table)
    if len(groups) > _MAX_LISTED_GROUPS or sites > _MAX_BARS:
        shown = f"{min(len(groups), _MAX_LISTED_GROUPS)} of {len(groups):,} groups"
        console.print(f"Shown: {shown} and {min(sites, _MAX_BARS)} of {sites:,} sites. --json gives them all.")


def _means(means: list[float], bars: str) -> str:
    if len(means) <= _MAX_NUMBERED_SITES:
        return " ".join(f"{mean:.2f}" for mean in means)
    return "".join(bars[round(mean * (len(bars) - 1))] for mean in means[:_MAX_BARS])


def _draw(shots: "Shots") -> bytes:
    from tndisc.report import shot_picture
    from tndisc.shots import group_shots

    described, group = group_shots(shots)
    names = [
        ", ".join(f"{value:.4g}" if key == "param" else value for key, value in entry.items() if value is not None)
        for entry in described
    ]
    return shot_picture(shots.bits, shots.counts, [printable(name) for name in names], group)
