"""`tndisc refine`."""

from pathlib import Path

from tndisc.runtime import start_jax

from ._arguments import Json, ModelFile, Overwrite, Seed, Whole
from ._devices import Running, show_cost
from ._output import progress_bars, say, show, show_json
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
) -> None:
    """Refine a model's angles from a device's counts, to undo its coherent errors. The same command resumes.

    Parameters
    ----------
    data
        Shots with the model's labels, which are the inputs.
    out
        The refined model to write. Its checkpoint is kept beside it until then.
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
    if running.dry_run:
        rounds = study.refinement_rounds(trained, table)
        note = "This is an estimate: the circuits that run have other angles, and a few more one-qubit gates."
        show_cost(backend, rounds[0], budget // sum(map(len, rounds)), json=json, note=note, calls=len(rounds))
        return
    study.check_free(out, overwrite=overwrite)
    checkpoint = out.with_name(f"{out.name}.checkpoint")
    with progress_bars() as progress:
        refined = study.refine(
            trained, table, backend, seed=seed, progress=progress, shot_budget=budget, checkpoint=checkpoint
        )
    study.save_model(refined, out, overwrite=overwrite)
    checkpoint.unlink(missing_ok=True)
    say(f"Wrote {out}")
    if json:
        show_json(refined.info["refined"])
        return
    found = refined.record.refined
    assert found is not None
    show(
        f"Single-run accuracy on {found.backend}: {found.before:.3f} before, {found.after:.3f} after, from "
        f"{found.shots:,} shots. The gain is {found.after - found.before:+.3f} ± {found.error:.3f} (standard error)."
    )
    if not found.improved:
        show(
            "That is no gain beyond chance, so the angles are as they were. A larger --budget can show a smaller gain."
        )
