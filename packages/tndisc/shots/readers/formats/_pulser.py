"""Pulser's results, as `to_abstract_repr` saves them: counts of bit strings, in which 1 is a Rydberg atom."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..._options import Options
from .._block import Block
from .._counts import counts_block
from .._metadata import pick_entry, pick_registers
from .._names import in_named_order
from ._protocol import Document, ResultFormat, is_instance
from ._registers import in_z


def _recognises(document: Document, _: Options) -> bool:
    return {"atom_order", "tagmap"} <= document.keys()


def _as_saved(value: Any) -> Any:
    return (
        json.loads(value.to_abstract_repr(skip_validation=True)) if is_instance(value, "pulser", "Results") else value
    )


def _blocks(results: Sequence[Document], options: Options) -> Iterator[Block]:
    if len(results) > 1:  # nothing tells a job's sequences apart
        results, options = [pick_entry(results, "results", options)], replace(options, entry=None)
    result, atoms = results[0], list(map(str, results[0]["atom_order"]))
    if not (tags := [tag for tag in result["tagmap"] if tag.startswith("bitstrings")]):
        raise ValueError("it holds no shots, only other observables; run it again with BitStrings() among them")
    tag, *others = pick_registers(dict.fromkeys(tags, len(atoms)), options)
    if others:
        raise ValueError(f"key must name just one of {', '.join(tags)}")
    identifier = result["tagmap"][tag]
    samples = list(zip(result["times"][identifier], result["results"][identifier], strict=True))
    if options.entry is not None:
        samples = [pick_entry(samples, "times", options)]
    for share, counts in samples:
        block = in_named_order(counts_block(counts, replace(options, format="pulser")), atoms, options)
        yield in_z(block.at({"time": share * result["total_duration"]} if len(samples) > 1 else {}), options)


FORMAT = ResultFormat("pulser", _recognises, _blocks, _as_saved)
