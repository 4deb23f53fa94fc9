"""`tndisc jobs`."""

from collections import Counter
from pathlib import Path

from ._arguments import Json
from ._output import say, show, show_json, show_table


def jobs(
    run_dir: Path | None = None, /, *, refresh: bool = False, give_up: str | None = None, json: Json = False
) -> None:
    """List the remote jobs that were bought, and what they cost. This submits nothing.

    Parameters
    ----------
    run_dir
        A run folder, to list only the jobs that it has bought or used. By default, all in your ledger.
    refresh
        Ask the service about each open job, and save its results and its bill.
    give_up
        The name or id of an open job that the service has lost. It is closed, so that --retry-failed can replace it.
    """
    from tndisc import study

    found = study.list_jobs(run_dir, refresh=refresh, give_up=give_up, notify=say)
    totals: dict[str, float] = Counter()  # type: ignore[assignment]
    for job in found:
        for unit, amount in ((job.unit, job.cost), (job.currency, job.price)):
            if unit and amount:
                totals[unit] += amount
    if json:
        show_json({"jobs": [job._asdict() for job in found], "totals": totals})
        return
    if found:
        rows = (
            (
                job.name.removeprefix("tndisc-")[:8],
                job.sent[:16].replace("T", " "),
                job.backend,
                job.state,
                f"{job.returned:,}/{job.shots:,}",
                f"{job.price:,.2f} {job.currency}" + "?" * (not job.billed)
                if job.price
                else f"{job.cost:,.2f} {job.unit}",
            )
            for job in found
        )
        show_table(("job", "sent (UTC)", "backend", "state", "shots back", "cost"), rows)
    spent = " and ".join(f"{amount:,.2f}".removesuffix(".00") + f" {unit}" for unit, amount in totals.items())
    show(f"{len(found)} job(s), for {spent or 'nothing'}.")
    if any(job.state == "open" or (job.price and not job.billed) for job in found):
        show("An open job counts at the most that it can cost, and a price with ? is a quote, not yet a bill.")
