"""What `scan` and `discover` run over: files, or a Hamiltonian with ranges of its parameters."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tndisc._common.progress import Progress

from ._arguments import parse_params, parse_sweep
from ._reading import Reading


def ranges(param: list[str] | None) -> dict[str, list[float]]:
    """The `--param` that have several values."""
    found = {name: values for name, values in parse_params(param).items() if len(values) > 1}
    if len(found) > 2:
        raise ValueError(f"one parameter can have several values, or two for a phase diagram: not {', '.join(found)}")
    return found


def check_source(data: Sequence[Path], hamiltonian: str | None, param: list[str] | None, files: str) -> None:
    if bool(data) == (hamiltonian is not None) or bool(data) == bool(param):
        raise ValueError(f"give either {files}, or --hamiltonian with a --param like h=0.5:1.5:21")


def open_source(
    data: Sequence[Path],
    hamiltonian: str | None,
    param: list[str] | None,
    input_chi: int,
    reading: Reading | None,
    progress: Progress,
) -> Any:
    """Shots with their lost sites, or a tuple of several sizes; saved states; a sweep; or a grid."""
    from tndisc import study

    if hamiltonian is None:
        reading = reading or Reading()
        if study.holds_states(data, key=reading.key):
            return study.read_states(data, progress=progress, **reading.options())
        tables = reading.read_sizes(data, keep_lost=True)
        return tables if len(tables) > 1 else tables[0]
    if len(swept := ranges(param)) == 2:
        fixed = {name: values[0] for name, values in parse_params(param).items() if name not in swept}
        return study.Grid(hamiltonian, swept, fixed=fixed, input_chi=input_chi, progress=progress)
    name, values, fixed = parse_sweep(param)
    return study.Sweep(hamiltonian, str(name), values, fixed=fixed, input_chi=input_chi, progress=progress)
