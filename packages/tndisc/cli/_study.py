"""`tndisc study`."""

import contextlib
import logging
import statistics
from collections import defaultdict
from pathlib import Path
from typing import Any

from tndisc.runtime import start_jax

from ._arguments import Count, Json
from ._output import progress_bars, say, show, show_json, show_table, warn

_SUMMARY = {"f1_circuit": "F1 circuit", "f1_vote": "F1 vote", "two_qubit_gates": "gates", "transition": "transition"}
_FAILURES_SHOWN = 5


def study(
    file: Path,
    /,
    *,
    out: Path | None = None,
    scheduler: str | None = None,
    workers: Count = None,
    json: Json = False,
    overwrite: bool = False,
) -> int:
    """Train over a grid of Hamiltonian, χ, window, shots, recipe and seed. Run it again to resume.

    Parameters
    ----------
    file
        The study's TOML file.
    out
        The folder for table.csv, report.html and the models; by default runs/ and the file's name.
    scheduler
        The address of a Dask scheduler to run on; by default the study runs here.
    workers
        How many threads run here; by default one a core.
    overwrite
        Use the folder even though it holds results that are not a study's.
    """
    out = out or Path("runs", file.stem)
    start_jax()
    from tndisc.report import render
    from tndisc.study import batch, write_folder

    cluster = contextlib.nullcontext() if scheduler is None else batch.dask_executor(scheduler)
    with cluster as executor, progress_bars() as progress:
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # the table tells of a lost scheduler
        done = batch.run_study(file, out, executor=executor, workers=workers, overwrite=overwrite, progress=progress)
    files = render(done.results)
    write_folder(out, done.results, files, overwrite=True)
    for figure in out.glob("figures/study-[0-9].svg"):
        if f"figures/{figure.name}" not in files:  # it shows an earlier grid
            figure.unlink()
    say(f"Wrote {out / 'table.csv'} and {out / 'report.html'}")
    made = len(done.rows) - done.reused - len(done.failed)
    say(f"Cells: {made} made, {done.reused} kept from an earlier run, {len(done.failed)} failed.")
    warn(
        "{hamiltonian}, χ = {chi}, window {window}, {shots} shots, {recipe}, seed {seed} failed: {error}".format(**row)
        for row in done.failed[:_FAILURES_SHOWN]
    )
    warn(done.results["warnings"])
    if json:
        show_json(done.results)
    else:
        _show(done.results)
    return 1 if done.failed else 0


def _show(results: dict[str, Any]) -> None:
    axes, seeds = results["axes"] or ["hamiltonian"], defaultdict(list)
    for row in results["rows"]:
        seeds[tuple(row[axis] for axis in axes)].append(row)
    columns = [column for column in _SUMMARY if any(row[column] is not None for row in results["rows"])]
    lines = (
        [*place, sum(row["status"] == "ok" for row in rows), *(_spread(rows, column) for column in columns)]
        for place, rows in seeds.items()
    )
    show_table([*axes, "seeds", *(_SUMMARY[column] for column in columns)], lines)
    show("Each is the mean over the seeds, with their standard deviation.")
    if unproven := sum(row["verdict"] == "change" for row in results["rows"]):
        warn([f"In {unproven} cells the verdict is only `change`: their value may be a crossover, and no transition."])


def _spread(rows: list[dict[str, Any]], column: str) -> str | None:
    if not (values := [row[column] for row in rows if row[column] is not None]):
        return None
    digits = 1 if column == "two_qubit_gates" else 3
    mean = f"{statistics.fmean(values):.{digits}f}"
    return f"{mean} ± {statistics.stdev(values):.{digits}f}" if len(values) > 1 else mean
