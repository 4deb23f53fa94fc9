"""`tndisc reproduce`."""

import itertools
from pathlib import Path
from typing import Any

from tndisc.runtime import start_jax

from ._arguments import Json, Overwrite, Seed
from ._output import describe_transition, progress_bars, say, show, show_json, show_table


def reproduce(
    *,
    out: Path | None = None,
    seed: Seed = 0,
    chi: str | None = None,
    quick: bool = False,
    json: Json = False,
    overwrite: Overwrite = False,
) -> None:
    """Run the whole paper with both recipes, and write the report. All circuit runs are simulated.

    Parameters
    ----------
    out
        The run folder; by default a new one under runs/.
    seed
        Seeds the shots and the training.
    chi
        The bond dimensions; by default 2,4,8, or 2 with --quick.
    quick
        A shorter search on a coarser grid.
    """
    try:
        chis = None if chi is None else [int(word) for word in chi.split(",")]
    except ValueError:
        raise ValueError(f"--chi takes powers of two with commas between, like 2,4,8, not {chi!r}") from None
    out = out or next(path for n in itertools.count(1) if not (path := Path(f"runs/reproduce-{n}")).exists())
    from tndisc import study

    for each in chis or ():
        study.check_training(chi=each)
    kept = [path for name in ("figures", "models", "circuits") for path in (out / name).glob("*") if path.is_file()]
    study.check_free(out / "results.json", out / "report.html", *kept, overwrite=overwrite)
    start_jax()
    from tndisc.report import render

    with progress_bars() as progress:
        run = study.reproduce(seed=seed, chis=chis, quick=quick, progress=progress)
    study.write_folder(out, run.results, run.files | render(run.results), overwrite=overwrite)

    say(f"Wrote {out / 'report.html'}")
    if json:
        show_json(run.results)
        return
    keys = "recipe", "chi", "two_qubit_gates", "f1_tensor", "f1_circuit", "f1_vote"
    rows = ([*(entry[key] for key in keys), *_crossings(entry["repeated_runs"])] for entry in run.results["models"])
    show_table(("recipe", "χ", "gates", "F1 tensors", "F1 circuit", "F1 vote", "50% crossing", "untrained"), rows)
    show("Scores are on the test split. Crossings are from 100 simulated noisy runs a field, over seeds of the runs.")


def _crossings(repeated: dict[str, Any] | None) -> list[str | None]:
    if repeated is None:
        return [None, None]
    return [describe_transition(repeated["trained"]), "{crossed} of {repeats} cross".format(**repeated["untrained"])]
