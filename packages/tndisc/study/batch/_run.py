"""Running a study: find the cells that are missing, hand out their groups, and keep what comes back."""

import contextlib
import os
import queue
from collections.abc import Generator
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tndisc._common.files import check_free
from tndisc._common.progress import Progress, silent, ticker
from tndisc.manifold import require_x64

from .._executors import Submit, check_executor, submitter
from .._results import results_of, write_folder
from ._plan import Cell, Description, Group, Plan, read_plan
from ._store import CELLS, finished_row, keep, table_text
from ._work import CellResult, failure, run_group, solve


@dataclass(frozen=True)
class Study:
    """A study that has run.

    Attributes:
        folder: Where it is kept. Each row's `model` is a path within it.
        results: The contents of results.json, which `tndisc.report.render` draws.
        reused: How many cells an earlier run had finished.
    """

    folder: Path
    results: dict[str, Any]
    reused: int

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The table, one row a cell."""
        return self.results["rows"]

    @property
    def failed(self) -> list[dict[str, Any]]:
        """The rows of the cells that failed. The next run tries them again."""
        return [row for row in self.rows if row["status"] != "ok"]


def run_study(
    study: Description,
    out: str | os.PathLike[str],
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Study:
    """Train and score a model for each cell of a grid, and write table.csv and results.json.

    Args:
        study: A TOML file, or a mapping of the same form; see docs/studies.md.
        out: The study's folder. Cells that it holds already are not made again.
        executor: Where the groups run; by default on threads of this process. It is left open.
        workers: The number of those threads; by default one a core.
        overwrite: Use the folder even though it holds results that are not a study's.
        progress: Called with the name of a stage, the cells done and the cells to do.
    """
    require_x64()
    check_executor(executor, workers)
    plan, folder = read_plan(study), Path(out)
    outputs = (folder / name for name in ("table.csv", "results.json", "report.html"))
    check_free(*outputs, overwrite=overwrite or (folder / CELLS).is_dir())
    rows = {cell: row for cell, identity in plan.identities.items() if (row := finished_row(folder, cell, identity))}
    reused = len(rows)

    # A group runs whole or not at all, so that a resumed study does the same arithmetic as an unbroken one.
    if groups := [group for group in plan.groups if any(cell not in rows for cell in group.cells)]:
        tick = ticker(progress, "cells", len(plan.identities) - reused)
        with submitter(executor, workers) as submit, contextlib.closing(_outcomes(plan, groups, submit)) as outcomes:
            for cell, outcome in outcomes:
                if cell not in rows:
                    rows[cell] = keep(folder, cell, plan.identities[cell], outcome)
                    tick()

    table = [rows[cell] for cell in plan.identities]
    warnings = dict.fromkeys(f"{row['hamiltonian']}: {row.pop('warnings')}" for row in table if "warnings" in row)
    results = results_of("study", name=plan.name, axes=plan.axes, rows=table, warnings=list(warnings))
    write_folder(folder, results, {"table.csv": table_text(table)}, overwrite=True)
    return Study(folder, results, reused)


def _outcomes(plan: Plan, groups: list[Group], submit: Submit) -> Generator[tuple[Cell, CellResult], None, None]:
    """Each cell as it ends. A Hamiltonian's groups start as soon as its ground states are solved."""
    running: dict[Future[Any], list[Group]] = {}
    ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def watch(future: Future[Any], dependants: list[Group]) -> Future[Any]:
        running[future] = dependants
        future.add_done_callback(ended.put)
        return future

    try:
        solving = {}
        for name, system in plan.systems.items():
            # The slowest go first, so that none of them is left to run alone at the end.
            if own := sorted((g for g in groups if g.cells[0].hamiltonian == name), key=lambda g: -g.cells[0].chi):
                lengths = sorted({group.cells[0].window for group in own})
                solving[watch(submit(solve, system, own[0].sites, lengths), own)] = system
        while running:
            dependants = running.pop(future := ended.get())
            cells = [cell for group in dependants for cell in group.cells]
            try:
                result = future.result()
            except Exception as error:
                yield from ((cell, failure(error)) for cell in cells)
                continue
            if future in solving:
                for group in dependants:
                    watch(submit(run_group, group, solving[future], result), [group])
            else:
                yield from zip(cells, result, strict=True)
    finally:
        for future in running:
            future.cancel()
