"""One Hamiltonian of a study: the points that its classes are trained at, and the scan across them."""

import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tndisc.tn_core import Chain

from .._hamiltonians import chain_family
from ._fields import integer, listed, number, table, text, within

Point = dict[str, float]
_MAX_VALUES = 1000


class ScanRange(NamedTuple):
    param: str
    values: list[float]
    fixed: Point
    input_chi: int
    method: str


class System(NamedTuple):
    """`family` carries a Hamiltonian file's contents, so a worker needs no access to the file."""

    family: Callable[..., Chain]
    labels: list[str]
    points: list[Point]
    scan: ScanRange | None

    def identity(self) -> dict[str, Any]:
        """All that decides its cells, as JSON. The terms count, and not the name of their file."""
        scan = self.scan
        scanned = [] if scan is None else [{**scan.fixed, scan.param: value} for value in scan.values]
        chains = [self.family(**point) for point in self.points + scanned]
        terms = [
            [chain.terms, [f"{c:.12g}" for c in chain.coefficients.tolist()], chain.parity, chain.sector, chain.cell]
            for chain in chains
        ]
        return {"terms": digest(terms), "labels": self.labels, "points": self.points, "scan": scan and scan._asdict()}


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def read_system(name: str, entry: Any, folder: Path) -> System:
    """The table [hamiltonian.NAME]. The path of a Hamiltonian file is relative to `folder`."""
    key = f"hamiltonian.{text('the name of a Hamiltonian', name)}"
    entry = table(key, entry, ("chain", "classes", "scan"))
    chain = entry.get("chain", name)
    chain = text(f"{key}.chain", os.fspath(chain) if isinstance(chain, os.PathLike) else chain)
    with within(f"{key}.chain"):
        family = chain_family(folder / chain if chain.lower().endswith(".toml") else chain)

    classes = table(f"{key}.classes", entry.get("classes", {}))
    if len(classes) < 2:
        raise ValueError(f"{key}.classes needs two or more, such as {{ AFM = {{ h = 0.1 }}, PM = {{ h = 10 }} }}")
    labels, points = [], []
    for label in sorted(classes):
        where = f"{key}.classes.{text(f'a label in {key}.classes', label)}"
        for point in listed(where, classes[label]):
            labels.append(label)
            points.append(_point(where, point))
            with within(where):
                family(**points[-1])

    scan = _scan(f"{key}.scan", entry["scan"], points) if "scan" in entry else None
    system = System(family, labels, points, scan)
    with within(f"{key}.scan"):
        system.identity()  # builds every chain of the scan
    return system


def _point(key: str, entry: Any) -> Point:
    return {name: number(f"{key}.{name}", value) for name, value in sorted(table(key, entry).items())}


def _scan(key: str, entry: Any, points: list[Point]) -> ScanRange:
    entry = table(key, entry, ("param", "values", "start", "stop", "count", "fixed", "input_chi", "method"))
    if "param" not in entry or entry.keys() & {"values", "start", "stop", "count"} not in (
        {"values"},
        {"start", "stop", "count"},
    ):
        raise ValueError(f"{key} needs a param, with either values, or start, stop and count")
    param = text(f"{key}.param", entry["param"])
    if "values" in entry:
        values = [number(f"{key}.values", value) for value in listed(f"{key}.values", entry["values"])]
    else:
        start, stop = (number(f"{key}.{end}", entry[end]) for end in ("start", "stop"))
        values = np.linspace(start, stop, integer(f"{key}.count", entry["count"], 2, _MAX_VALUES)).tolist()
    values = sorted({float(f"{value:.12g}") for value in values})
    if not 2 <= len(values) <= _MAX_VALUES:
        raise ValueError(f"{key} needs 2 to {_MAX_VALUES} different values, not {len(values)}")

    fixed = _point(f"{key}.fixed", entry.get("fixed", {}))
    if param in fixed:
        raise ValueError(f"{key}.fixed holds {param}, which is the scanned parameter")
    for name in sorted({name for point in points for name in point} - {param, *fixed}):
        if len({point.get(name) for point in points}) > 1:
            raise ValueError(f"the classes differ in {name}: give {key} its value, as fixed = {{ {name} = 1.0 }}")
        fixed[name] = points[0][name]

    if (input_chi := integer(f"{key}.input_chi", entry.get("input_chi", 4), 2, 16)).bit_count() != 1:
        raise ValueError(f"{key}.input_chi must be a power of two, not {input_chi}")
    method = text(f"{key}.method", entry.get("method", "auto"), ("auto", "crossing", "midpoint", "steepest"))
    return ScanRange(param, values, fixed, input_chi, method)
