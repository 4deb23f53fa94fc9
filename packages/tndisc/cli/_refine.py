"""`tndisc refine`."""

import hashlib
from pathlib import Path
from typing import Any

from tndisc._common.files import write_atomically
from tndisc.runtime import start_jax

from ._arguments import Json, ModelFile, Overwrite, Seed, Whole
from ._devices import Running
from ._output import progress_bars, say, show, show_json, warn
from ._reading import Reading


def refine(
    model: ModelFile,
    /,
    *data: Path,
    out: Path,
    budget: Whole = 20_000,
    seed: Seed = 0,
    json: Json = False,
    overwrite: Overwrite = False,
    running: Running | None = None,
    reading: Reading | None = None,
) -> int:
    """Refine a model's angles from a device's counts, to undo its coherent errors. The same command resumes.

    Parameters
    ----------
    data
        Shots with the model's labels, which are the inputs.
    out
        The refined model to write. Its checkpoint is kept beside it until all rounds are done.
    budget
        The most shots in all.
    seed
        Seeds the perturbations and simulated runs.
    """
    start_jax()
    from tndisc import study

    running = running or Running()
    trained, table = study.load_model(model), (reading or Reading()).read(data)
    backend = running.open("h1-2", seed, model)
    checkpoint, marker = (out.with_name(f"{out.name}.{suffix}") for suffix in ("checkpoint", "partial"))
    # An unfinished model that this command wrote must not stand in the way of finishing it.
    overwrite = overwrite or (marker.is_file() and out.is_file() and marker.read_text() == _digest(out))
    study.check_free(None if running.dry_run else out, overwrite=overwrite)
    stopped = None
    try:
        with progress_bars() as progress:
            refined = study.refine(
                trained, table, backend, seed=seed, progress=progress, shot_budget=budget, checkpoint=checkpoint
            )
    except study.RefinementStopped as stop:
        refined, stopped = stop.partial, stop
    study.save_model(refined, out, overwrite=overwrite)
    if stopped:
        write_atomically(marker, _digest(out), overwrite=True)
        warn([str(stopped)])
    else:
        checkpoint.unlink(missing_ok=True)
        marker.unlink(missing_ok=True)
    say(f"Wrote {out}")
    if json:
        show_json(refined.info["refined"])
    else:
        for line in _describe(refined.record.refined):
            show(line)
    return 1 if stopped else 0


def _describe(found: Any) -> list[str]:
    accuracy = f"{found.before:.3f} before, {found.after:.3f} after, from {found.shots:,} shots"
    if found.error is None:
        unchecked = "The angles are those fitted so far, and no run has checked them. The same command resumes."
        return [f"Predicted single-run accuracy on {found.backend}: {accuracy}.", unchecked]
    gain = f"The gain is {found.after - found.before:+.3f} ± {found.error:.3f} (standard error)."
    no_gain = (
        "That is no gain beyond chance, so the angles are as they were. A larger --budget can show a smaller gain."
    )
    return [f"Single-run accuracy on {found.backend}: {accuracy}. {gain}", *[no_gain] * (not found.improved)]


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
