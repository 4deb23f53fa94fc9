"""The flags that choose a backend and guard its price."""

import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from cyclopts import Group, Parameter

from tndisc._common.stops import Stop

from ._arguments import Whole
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
        exact; h1-2, h1-1, h2-1 or h2-2 (local simulations with published noise); h1-1le, selene or selene-noisy
        (Quantinuum's emulators); nexus:DEVICE; ionq:simulator or ionq:qpu.DEVICE; offline (files for any provider).
    dry_run
        Show the most that the command can still need in circuits, jobs and money, and run nothing.
    max_cost
        The most that this experiment's jobs may cost, with those that it reuses: HQC on Nexus, shots on IonQ.
    max_money
        The same on IonQ in money, by its estimates and bills and in its currency.
    billing
        Whether your IonQ contract's minimum charge is for each job or each circuit. By default the dearer is assumed,
        until a bill shows otherwise.
    yes
        Agree to any price without being asked.
    run_dir
        Record jobs in this folder alone, apart from your ledger. For offline, it is by default --out, or MODEL.run.
    repeat
        Buy new shots, as the second, third, ... independent repeat. The same number resumes.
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
    billing: Literal["job", "circuit"] | None = None
    yes: bool = False
    run_dir: Path | None = None
    repeat: Whole = 1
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
        name, beside = self.backend or default, model.with_name(f"{model.name}.run")
        if self.run_dir is None and folder is not None and ":" in name and beside.is_dir():
            # A release may have bought this without --out. Opening its folder enters the jobs in the ledger.
            open_backend(name, run_dir=beside, ledger=True, notify=say)
        return open_backend(
            name,
            seed=seed,
            over_rotation=self.over_rotation,
            run_dir=self.run_dir or folder or beside,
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
            ledger=self.run_dir is None,
            repeat=self.repeat,
            billing=self.billing,
            dry_run=self.dry_run,
        )


def _ask(question: str) -> bool:
    say(f"{question} [y/N]")
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def show_quote(quote: Stop, *, json: bool) -> int:
    """What `--dry-run` prints."""
    if json:
        show_json(quote.details)
        return 0
    if kinds := Counter(tuple(cost.values()) for cost in quote.details["circuits"]):
        titles = "circuits", "qubits", "1q gates", "2q gates", "resets", "measurements", "shots", "HQC"
        show_table(titles, ((count, *kind) for kind, count in list(kinds.items())[:_MAX_LISTED]))
    for line in filter(None, [str(quote), quote.details["note"]]):
        show(line)
    return 0
