"""Amazon Braket's results, of gate-based and of analog tasks."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._options import Options
from .._block import Block
from .._counts import counts_block
from ._atoms import skipped_tasks, task_block
from ._protocol import Document, ResultFormat, is_instance
from ._registers import as_bits

_STATUSES = {"Success", "Partial Success", "Failure"}


def _recognises(document: Document, _: Options) -> bool:
    return "measuredQubits" in document or "taskMetadata" in document


def _as_saved(value: Any) -> Any:
    if is_instance(value, "braket", "AnalogHamiltonianSimulationTaskResult", "GateModelTaskResult"):
        return json.loads(value.json())
    if is_instance(value, "braket", "GateModelQuantumTaskResult"):
        return {"measurements": value.measurements.tolist(), "measuredQubits": value.measured_qubits}
    if is_instance(value, "braket", "AnalogHamiltonianSimulationQuantumTaskResult"):
        shots = [
            {
                "shotMetadata": {"shotStatus": shot.status},
                "shotResult": {"preSequence": shot.pre_sequence, "postSequence": shot.post_sequence},
            }
            for shot in value.measurements or ()
        ]
        extra = value.additional_metadata
        return {"taskMetadata": {}, "measurements": shots, "additionalMetadata": extra and extra.dict()}
    return value


def _blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    header = results[0].get("braketSchemaHeader") or {}
    if {"measuredQubits", "resultTypes"} & results[0].keys() or "gate_model" in header.get("name", ""):
        return (_gate_block(result, options) for result in results)
    return _analog_blocks(results, options)


def _gate_block(result: Document, options: Options) -> Block:
    """A row a shot, or the probability of each outcome. The columns are listed under "measuredQubits"."""
    shots = (result.get("taskMetadata") or {}).get("shots")
    if result.get("measurements"):
        block = Block(as_bits(result["measurements"]), values="bits")
    elif shots != 0 and result.get("measurementProbabilities"):
        stated = Options(format="braket", total_shots=shots or options.total_shots)
        block = counts_block(result["measurementProbabilities"], stated)
    else:
        raise ValueError(
            "the task has no shots, only probabilities or expectation values, so it cannot be read; run it again with "
            "shots above 0"
        )
    if block.outcomes.shape[1] != len(result["measuredQubits"]):
        raise ValueError("its rows do not match its list of measured qubits")
    return replace(block, outcomes=block.outcomes[:, np.argsort(result["measuredQubits"])])


def _analog_blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    finished = [result for result in results if result.get("measurements")]
    notes = skipped_tasks(len(results), len(finished))
    for result in finished:
        shots = result["measurements"]
        for status in {shot["shotMetadata"]["shotStatus"] for shot in shots} - _STATUSES:
            raise ValueError(f"a shot has the status {status!r}, which Braket does not define")
        images = [
            (shot["shotResult"]["preSequence"], shot["shotResult"]["postSequence"])
            for shot in shots
            if shot["shotMetadata"]["shotStatus"] == "Success"
        ]
        action = (result.get("additionalMetadata") or {}).get("action")
        lattice = action["setup"]["ahs_register"] if action else {}
        yield task_block(images, len(shots) - len(images), lattice, None, options).noting(notes)


FORMAT = ResultFormat("braket", _recognises, _blocks, _as_saved)
