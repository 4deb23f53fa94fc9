"""Results as plain JSON, which is what `tndisc.report` draws and what a run folder keeps."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tndisc
from tndisc._common.files import check_free, write_atomically

from ._model.model import Model


def results_of(kind: str, **contents: Any) -> dict[str, Any]:
    header = {"format": "tndisc-results", "version": 1, "kind": kind, "made_by": f"tndisc {tndisc.__version__}"}
    return header | contents


def model_entry(model: Model) -> dict[str, Any]:
    """The model's summary, and the gates of its parts as [name, qubits, angle] for a diagram."""
    gates = model.gates
    parts = {"R": gates.boundary, "G": gates.prior, "D": gates.sites.unstack()[0], "C": gates.readout}
    listed = {
        name: [[gate.name, list(gate.qubits), gate.angle] for gate in part.gates()]
        for name, part in parts.items()
        if part is not None
    }
    return {**model.summary(), "burn_in": gates.burn_in, "gates": listed}


def training_results(model: Model) -> dict[str, Any]:
    """What the report on a trained model shows."""
    return results_of("train", models=[model_entry(model)])


def write_folder(
    folder: str | os.PathLike[str],
    results: Mapping[str, Any],
    files: Mapping[str, bytes | str],
    *,
    overwrite: bool = False,
) -> None:
    """Write files by their relative paths, and results.json last: a folder that has it is complete."""
    everything = {**files, "results.json": json.dumps(results, allow_nan=False) + "\n"}
    check_free(*(Path(folder, name) for name in everything), overwrite=overwrite)
    for name, contents in everything.items():
        write_atomically(Path(folder, name), contents, overwrite=overwrite)
