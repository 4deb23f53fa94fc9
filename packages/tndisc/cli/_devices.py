"""The flags that choose a backend and guard its price."""

import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cyclopts import Group, Parameter

from ._output import say, show, show_json, show_table

if TYPE_CHECKING:
    from tndisc.study.backends import Backend

_MAX_LISTED = 30


@Parameter(name="*", group=Group("Running circuits"), negative=())
@dataclass(frozen=True, kw_only=True)
class Running:
    """Where circuits run.

    Parameters
    ----------
    backend
        exact; h1-2, h1-1, h2-1 or h2-2 (local simulations with published noise); h1-1le (Quantinuum's emulator);
        nexus:DEVICE; ionq:simulator or ionq:qpu.DEVICE.
    dry_run
        Show the qubits, gates, resets and HQC, and run nothing.
    max_cost
        The most that all jobs in the run folder may cost: HQC on Nexus, shots on IonQ.
    yes
        Agree to any price without being asked.
    run_dir
        Where remote jobs are recorded, so that the same command resumes. By default --out, or beside the model.
    retry_failed
        Submit again the recorded circuits of which nothing came back.
    timeout
        The seconds to wait for remote jobs. They go on after it, and the same command picks them up.
    poll_interval
        The seconds between two questions to the service.
    over_rotation
        A deliberate coherent error in a local simulation, as a fraction of each angle.
    """

    backend: str | None = None
    dry_run: bool = False
    max_cost: float | None = None
    yes: bool = False
    run_dir: Path | None = None
    retry_failed: bool = False
    timeout: float = 3600.0
    poll_interval: float = 5.0
    over_rotation: float = 0.0

    def contracts(self, default: str, *sampling: object) -> bool:
        """Whether this is `exact` with nothing that asks for shots, so that no circuit needs to run."""
        plain = all(flag is None for flag in sampling) and not (self.dry_run or self.over_rotation)
        return (self.backend or default) == "exact" and plain

    def open(self, default: str, seed: int, model: Path, folder: Path | None = None) -> "Backend":
        from tndisc.study import open_backend

        ask = _ask if sys.stdin is not None and sys.stdin.isatty() and self.max_cost is None else None
        return open_backend(
            self.backend or default,
            seed=seed,
            over_rotation=self.over_rotation,
            run_dir=self.run_dir or folder or model.with_name(f"{model.name}.run"),
            max_cost=self.max_cost,
            confirm=(lambda question: True) if self.yes else ask,
            retry_failed=self.retry_failed,
            timeout=self.timeout,
            poll_interval=self.poll_interval,
            notify=say,
        )


def _ask(question: str) -> bool:
    say(f"{question} [y/N]")
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def show_cost(backend: "Backend", circuits: list[Any], shots: Any, *, json: bool, note: str | None = None) -> None:
    """What `--dry-run` prints."""
    costs = [cost._asdict() for cost in backend.cost(circuits, shots)]
    hqc = None if any(cost["hqc"] is None for cost in costs) else sum(cost["hqc"] for cost in costs)
    total = sum(cost["shots"] for cost in costs)
    if json:
        show_json(
            {"backend": backend.name, "paid": backend.paid, "shots": total, "hqc": hqc, "note": note, "circuits": costs}
        )
        return
    titles = "qubits", "1q gates", "2q gates", "resets", "measurements", "shots", "HQC"
    kinds = Counter(tuple(cost.values()) for cost in costs)
    show_table(("circuits", *titles), ((count, *kind) for kind, count in list(kinds.items())[:_MAX_LISTED]))
    price = "IonQ sets the price" if hqc is None else f"{hqc:,.1f} HQC" + ("" if backend.paid else " on a real machine")
    show(f"{len(costs)} circuits and {total:,} shots on {backend.name}: {price}. Nothing was run.")
    if note:
        show(note)
