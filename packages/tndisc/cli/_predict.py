"""`tndisc predict`."""

from pathlib import Path

from tndisc.runtime import start_jax

from ._arguments import Count, Json, ModelFile, Overwrite, Seed, Using
from ._devices import Running
from ._output import progress_bars, show, show_json, show_table, warn, write
from ._reading import Reading


def predict(
    model: ModelFile,
    /,
    *data: Path,
    using: Using = "circuit",
    shots: Count = None,
    confidence: float | None = None,
    seed: Seed = 0,
    out: Path | None = None,
    json: Json = False,
    overwrite: Overwrite = False,
    running: Running | None = None,
    reading: Reading | None = None,
) -> int:
    """Classify shots. Without a --backend the model is contracted exactly.

    Parameters
    ----------
    data
        Shot files, SDK results or manifests.
    shots
        How often a backend runs each distinct window: by default 101, or at most 1000 with --confidence.
    confidence
        Stop running a window once its class is this sure (Algorithm 5).
    seed
        Seeds simulated runs.
    out
        A CSV to write, with each shot's class and probabilities.
    """
    start_jax()
    from tndisc import study

    running, runs = running or Running(), shots or (101 if confidence is None else 1000)
    trained, table = study.load_model(model), (reading or Reading()).read(data)
    backend = None if running.contracts("exact", shots, confidence) else running.open("exact", seed, model)
    study.check_free(None if running.dry_run else out, overwrite=overwrite)
    with progress_bars() as progress:
        found = study.predict(
            trained, table, using=using, backend=backend, runs=runs, confidence=confidence, progress=progress
        )
    if out is not None:
        write(out, found.to_csv(), overwrite)

    result = found.to_dict()
    warn(result["warnings"])
    if json:
        show_json(result)
    else:
        show(f"Using {found.description}." + (f" {found.runs:,} runs in all." if found.runs else ""))
        rows = (
            [group["label"], group["param"], group["shots"], *group["answers"], group["undecided"], group["class"]]
            for group in result["groups"]
        )
        show_table(
            ["label", "param", "shots", *(f"called {name}" for name in found.classes), "undecided", "most"], rows
        )
        if result["f1"] is not None:
            show(f"F1 against the labels: {result['f1']:.3f}")
    return 1 if found.problems else 0
