"""One Hamiltonian of a study: the points that its classes are trained at, and the scan across them."""

import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from msgspec import Struct, field

from tndisc.tn_core import Chain

from .._sources.hamiltonians import chain_family
from ._fields import Line, Number, Table, read_record, read_value, whole, within

Point = dict[str, float]
_MAX_VALUES = 1000


class _Hamiltonian(Struct):
    chain: Any = None  # text, or a script's Path
    classes: Table = field(default_factory=dict)
    scan: Table | None = None


class _Scan(Struct):
    param: Line | None = None
    values: list[Number] | None = None
    start: Number | None = None
    stop: Number | None = None
    count: Annotated[int, whole(2, _MAX_VALUES)] | None = None
    fixed: Table = field(default_factory=dict)
    input_chi: Annotated[int, whole(2, 16)] = 4
    method: Literal["auto", "crossing", "midpoint", "steepest"] = "auto"


class ScanRange(NamedTuple):
    param: str
    values: list[float]
    fixed: Point
    input_chi: int
    method: str


class System(NamedTuple):
    """One Hamiltonian of a study. `family` carries its file's contents, so a worker needs no access to the file."""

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
    key = f"hamiltonian.{read_value('the name of a Hamiltonian', name, Line)}"
    given = read_record(key, entry, _Hamiltonian)
    chain = name if given.chain is None else given.chain
    chain = read_value(f"{key}.chain", os.fspath(chain) if isinstance(chain, os.PathLike) else chain, Line)
    with within(f"{key}.chain"):
        family = chain_family(folder / chain if chain.lower().endswith(".toml") else chain)

    if len(given.classes) < 2:
        raise ValueError(f"{key}.classes needs two or more, such as {{ AFM = {{ h = 0.1 }}, PM = {{ h = 10 }} }}")
    labels, points = [], []
    for label in sorted(given.classes):
        where = f"{key}.classes.{read_value(f'a label in {key}.classes', label, Line)}"
        for point in read_value(where, given.classes[label], list[Table]):
            labels.append(label)
            points.append(_point(where, point))
            with within(where):
                family(**points[-1])

    scan = None if given.scan is None else _scan(f"{key}.scan", given.scan, points)
    system = System(family, labels, points, scan)
    with within(f"{key}.scan"):
        system.identity()  # builds every chain of the scan
    return system


def _point(key: str, entry: Table) -> Point:
    return {name: read_value(f"{key}.{name}", value, Number) for name, value in sorted(entry.items())}


def _scan(key: str, entry: Table, points: list[Point]) -> ScanRange:
    match scan := read_record(key, entry, _Scan):
        case _Scan(param=str(param), values=list(values), start=None, stop=None, count=None):
            pass
        case _Scan(param=str(param), values=None, start=float(start), stop=float(stop), count=int(count)):
            values = np.linspace(start, stop, count).tolist()
        case _:
            raise ValueError(f"{key} needs a param, with either values, or start, stop and count")
    values = sorted({float(f"{value:.12g}") for value in values})
    if not 2 <= len(values) <= _MAX_VALUES:
        raise ValueError(f"{key} needs 2 to {_MAX_VALUES} different values, not {len(values)}")

    fixed = _point(f"{key}.fixed", scan.fixed)
    if param in fixed:
        raise ValueError(f"{key}.fixed holds {param}, which is the scanned parameter")
    for name in sorted({name for point in points for name in point} - {param, *fixed}):
        if len({point.get(name) for point in points}) > 1:
            raise ValueError(f"the classes differ in {name}: give {key} its value, as fixed = {{ {name} = 1.0 }}")
        fixed[name] = points[0][name]

    if scan.input_chi.bit_count() != 1:
        raise ValueError(f"{key}.input_chi must be a power of two, not {scan.input_chi}")
    return ScanRange(param, values, fixed, scan.input_chi, scan.method)
