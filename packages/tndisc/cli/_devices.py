"""The flags that choose a backend and guard its price."""

import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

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
        nexus:DEVICE; ionq:simulator or ionq:qpu.DEVICE; offline (files for any provider).
    dry_run
        Show the qubits, gates, resets, jobs and price, and run nothing.
    max_cost
        The most that all jobs in the run folder may cost: HQC on Nexus, shots on IonQ.
    max_money
        The most that all IonQ jobs in the run folder may cost, by IonQ's estimates and in its currency.
    yes
        Agree to any price without being asked.
    run_dir
        Where remote jobs are recorded, so that the same command resumes. By default --out, or beside the model.
    retry_failed
        Submit again the shots that recorded jobs did not return.
    timeout
        The seconds to wait for remote jobs. They keep running after that, and the same command resumes.
    poll_interval
        The seconds between two requests for a job's status.
    over_rotation
        A deliberate coherent error in a local simulation, as a fraction of each angle.
    debias
        Use IonQ's debiasing, which needs 500 shots a circuit and can raise the minimum charge.
    group
        The Nexus user group whose credits pay.
    credential
        The name of the credential saved on Nexus to submit with.
    circuit_format
        What offline writes: OpenQASM 2, or OpenQASM 3 as Amazon Braket takes it.
    fresh_qubits
        Have offline use a further qubit in place of each reset.
    """

    backend: str | None = None
    dry_run: bool = False
    max_cost: float | None = None
    max_money: float | None = None
    yes: bool = False
    run_dir: Path | None = None
    retry_failed: bool = False
    timeout: float = 3600.0
    poll_interval: float = 5.0
    over_rotation: float = 0.0
    debias: bool = False
    group: str | None = None
    credential: str | None = None
    circuit_format: Literal["qasm", "qasm3"] = "qasm"
    fresh_qubits: bool = False

    def contracts(self, default: str, *sampling: object) -> bool:
        """Whether this is `exact` with nothing that asks for shots, so that no circuit needs to run."""
        plain = all(flag is None for flag in sampling) and not (self.dry_run or self.over_rotation)
        return (self.backend or default) == "exact" and plain

    def open(self, default: str, seed: int, model: Path, folder: Path | None = None) -> "Backend":
        from tndisc.study import open_backend

        limited = self.max_cost is not None or self.max_money is not None
        ask = _ask if sys.stdin is not None and sys.stdin.isatty() and not limited else None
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
            max_money=self.max_money,
            debias=self.debias,
            group=self.group,
            credential=self.credential,
            circuit_format=self.circuit_format,
            fresh_qubits=self.fresh_qubits,
        )


def _ask(question: str) -> bool:
    say(f"{question} [y/N]")
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def show_cost(
    backend: "Backend", circuits: list[Any], shots: Any, *, json: bool, note: str | None = None, calls: int = 1
) -> None:
    """What `--dry-run` prints, for a command that runs such circuits `calls` times, each after the last has ended."""
    costs, quote = calls * [cost._asdict() for cost in backend.cost(circuits, shots)], backend.quote(circuits, shots)
    hqc = None if any(cost["hqc"] is None for cost in costs) else sum(cost["hqc"] for cost in costs)
    total, jobs, money = sum(cost["shots"] for cost in costs), calls * quote.jobs, quote.price and calls * quote.price
    if json:
        show_json(
            {"backend": backend.name, "paid": backend.paid, "shots": total, "hqc": hqc, "jobs": jobs}
            | {"price": money, "currency": quote.currency, "note": note, "circuits": costs}
        )
        return
    titles = "qubits", "1q gates", "2q gates", "resets", "measurements", "shots", "HQC"
    kinds = Counter(tuple(cost.values()) for cost in costs)
    show_table(("circuits", *titles), ((count, *kind) for kind, count in list(kinds.items())[:_MAX_LISTED]))
    if hqc is not None:
        price = f"{hqc:,.1f} HQC" + ("" if backend.paid else " on a real machine")
    elif money is not None:
        price = f"IonQ estimates {money:,.2f} {quote.currency}"
    else:
        price = f"the price is not known ({quote.problem})"
    sent = f" in {jobs} job(s)" if jobs else ""
    show(f"{len(costs)} circuits and {total:,} shots{sent} on {backend.name}: {price}. Nothing was run.")
    if note:
        show(note)
