"""`tndisc scan` with ranges of two parameters."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from string import ascii_uppercase
from typing import TYPE_CHECKING, Literal

from tndisc.runtime import start_jax

from ._arguments import parse_params
from ._devices import Running, show_cost
from ._output import progress_bars, say, show, show_json, warn

if TYPE_CHECKING:
    from tndisc.study import PhaseDiagram

# A wider or taller map would not fit a terminal.
_LARGEST_MAP = 50


def has_two_ranges(param: list[str] | None) -> bool:
    """Whether these `--param` ask for a phase diagram."""
    ranges = [name for name, values in parse_params(param).items() if len(values) > 1]
    if len(ranges) > 2:
        raise ValueError(f"one parameter can have several values, or two for a phase diagram: not {', '.join(ranges)}")
    return len(ranges) == 2


def scan_two_ranges(
    model: Path,
    hamiltonian: str | None,
    param: list[str] | None,
    *,
    refused: Mapping[str, object],
    using: Literal["circuit", "tensors"],
    shots: int | None,
    input_chi: int,
    physical_qubits: int,
    seed: int,
    out: Path | None,
    json: bool,
    overwrite: bool,
    running: Running,
) -> int:
    """The options are those of `scan`. `refused` says of each that suits only one range whether it was given."""
    if given := [name for name, value in refused.items() if value]:
        raise ValueError(f"two ranges make a phase diagram of a --hamiltonian, which takes no {given[0]}")
    if hamiltonian is None:
        raise ValueError("two ranges make a phase diagram, which needs a --hamiltonian")
    params = parse_params(param)
    ranges = {name: values for name, values in params.items() if len(values) > 1}
    fixed = {name: values[0] for name, values in params.items() if name not in ranges}
    start_jax()
    from tndisc import study

    trained, runs = study.load_model(model), shots or 100
    backend = None if running.contracts("exact", shots) else running.open("exact", seed, model, out)
    if out is not None and not running.dry_run:
        study.check_free(out / "results.json", out / "report.html", overwrite=overwrite)
    with progress_bars() as progress:
        grid = study.Grid(hamiltonian, ranges, fixed=fixed, input_chi=input_chi, progress=progress)
        if backend is not None and running.dry_run:
            circuits = study.phase_diagram_circuits(trained, grid, physical_qubits=physical_qubits, progress=progress)
            warn(grid.warnings)
            show_cost(backend, circuits, runs, json=json)
            return 0
        diagram = study.phase_diagram(
            trained, grid, using=using, backend=backend, runs=runs, physical_qubits=physical_qubits, progress=progress
        )

    warn(diagram.warnings)
    if json:
        show_json(diagram.to_dict())
    else:
        _show(diagram)
    if out is not None and not (diagram.complete or overwrite):  # it would stand in the way of resuming
        say("No report was written. Run the same command again to finish, or add --overwrite to see what there is.")
    elif out is not None:
        from tndisc.report import render

        results = study.phase_diagram_results(trained, diagram) | {"sources": [str(hamiltonian)]}
        study.write_folder(out, results, render(results), overwrite=overwrite)
        say(f"Wrote {out / 'report.html'}")
    return 0 if diagram.complete else 1


def _show(diagram: "PhaseDiagram") -> None:
    """A map with a letter for each point's class, and the number of points of each."""
    (across, upwards), (columns, rows), answers = diagram.names, diagram.axes, diagram.answers
    letters = [*ascii_uppercase.ljust(len(diagram.classes), "#"), "?"]  # an answer of -1 means no runs
    show(f"Using {diagram.description}.")
    if max(answers.shape) <= _LARGEST_MAP:
        show(f"{upwards:>9}")
        for row in reversed(range(len(rows))):
            show(f"{rows[row]:>9.4g}  {' '.join(letters[answer] for answer in answers[:, row])}")
        show(f"{'':>9}  {across} from {columns[0]:g} to {columns[-1]:g}")
    won = Counter(answers.ravel().tolist())
    for number, name in enumerate(diagram.classes):
        show(f"{letters[number]} = {name}: {won[number]} of {answers.size} points")
    show(diagram.to_dict()["note"])
