"""QuEra's results: Bloqade's batches, and the bare results of single tasks."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..._options import Options
from .._block import Block
from .._metadata import pick_params
from ._atoms import skipped_tasks, task_block
from ._protocol import Document, ResultFormat, is_instance

_GOOD_SHOTS = ("Completed", "Success")  # QuEra's word, and that of Braket's SDK


def _is_shot(value: Any) -> bool:
    return isinstance(value, Mapping) and {"pre_sequence", "post_sequence"} <= value.keys()


def _is_bloqade(document: Document) -> bool:
    return len(document) == 1 and str(next(iter(document))).startswith("bloqade.")


def _recognises(document: Document, _: Options) -> bool:
    shots = document.get("measurements")
    listed = isinstance(shots, list) and any(map(_is_shot, shots[:1]))
    return _is_bloqade(document) or "shot_outputs" in document or listed or _is_single_shot(document)


def _is_single_shot(document: Document) -> bool:
    return _is_shot(document) and all(isinstance(bit, int) for bit in list(document["pre_sequence"])[:1])


def _as_saved(value: Any) -> Any:
    return json.loads(value.json()) if is_instance(value, "bloqade", "LocalBatch", "RemoteBatch") else value


def _blocks(documents: Sequence[Document], options: Options) -> Iterator[Block]:
    if _is_single_shot(documents[0]):
        documents = [{"measurements": documents}]
    tasks = [task for document in documents for task in _tasks(document)]
    finished = [t for t in tasks if (t.get("task_result_ir") or {}).get("task_status") in ("Completed", "Partial")]
    params, notes = pick_params([task.get("metadata") or {} for task in finished], options) if finished else ([], [])
    notes += skipped_tasks(len(tasks), len(finished))
    for index, task in enumerate(finished):
        shots = task["task_result_ir"]["shot_outputs"]
        good = [shot for shot in shots if shot.get("shot_status", shot.get("status", "Completed")) in _GOOD_SHOTS]
        images = [(shot["pre_sequence"], shot["post_sequence"]) for shot in good]
        lattice = _lattice(task)
        decoder = task.get("parallel_decoder") or lattice.get("parallel_decoder")
        chains = _decoded_chains(decoder) if decoder else None
        yield task_block(images, len(shots) - len(images), lattice, chains, options).at(params[index]).noting(notes)


def _tasks(document: Document) -> list[Document]:
    """The tasks in Bloqade's form. A bare result does not say where its atoms were."""
    if _is_bloqade(document):
        batch = _unwrap(document)
        return [_unwrap(task) for _, task in batch["tasks"]] if "tasks" in batch else [batch]
    result = {"task_status": "Completed", "shot_outputs": document.get("measurements"), **document}
    return [{"task_result_ir": result, "task_ir": {"lattice": {}}}]


def _lattice(task: Document) -> Document:
    """Positions in metres and the filling, which each of Bloqade's backends keeps in another place."""
    if "emulator_ir" in task:
        geometry = _unwrap(_unwrap(_unwrap(task["emulator_ir"])["register"])["geometry"])
        return {**geometry, "sites": 1e-6 * np.array(geometry["sites"], float)}
    program = task["task_ir"]
    return program["lattice"] if "lattice" in program else program["program"]["setup"]["ahs_register"]


def _unwrap(document: Document) -> Document:
    """Bloqade saves an object as {"its.class.Name": fields}."""
    (fields,) = document.values()
    return fields


def _decoded_chains(decoder: Document) -> list[list[int]]:
    chains: dict[tuple[int, ...], list[int]] = {}
    for site in sorted(decoder["mapping"], key=lambda site: site["cluster_location_index"]):
        chains.setdefault(tuple(site["cluster_index"]), []).append(site["global_location_index"])
    return [chains[cluster] for cluster in sorted(chains)]


FORMAT = ResultFormat("bloqade", _recognises, _blocks, _as_saved)
