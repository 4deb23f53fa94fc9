"""A study's description, checked and laid out as cells in fixed groups."""

import itertools
import math
import os
from collections.abc import Mapping
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import jax
from msgspec import Struct, defstruct, field, structs

from tndisc.shots import parse_bases

from .._sources.hamiltonians import read_toml
from .._train.options import MAX_WINDOW, TUNED_ONLY, Recipe, TrainingOptions, given_type
from ._fields import Count, Line, Number, Seed, Table, read_record, whole, within
from ._system import System, read_system

Description = str | os.PathLike[str] | Mapping[str, Any]
_MAX_CELLS = 100_000
# The training options that are part of every cell's identity in version 1 of its format. Any other counts only where it
# is given, so that a new option does not make stored studies start afresh.
_ALWAYS_RECORDED = ("effort", "runs", "max_gates", "gate_set", "start", "noise", "test_fraction", "spin_flip")
# The grid has the first three, and simulated shots are of chains, with no readout error.
_NO_SETTINGS = ("chi", "recipe", "window", "symmetries", "readout_error")
_SETTINGS = [each for each in fields(TrainingOptions) if each.name not in _NO_SETTINGS]


class _Study(Struct):
    name: Line | None = None
    hamiltonian: Any = None
    grid: Table = field(default_factory=dict)
    settings: Table = field(default_factory=dict)


class _Grid(Struct):
    """The defaults here and in `_Sampling` are those of `sample` and `train`."""

    chi: list[Count] = field(default_factory=lambda: [4])
    window: list[Annotated[int, whole(2, MAX_WINDOW)]] = field(default_factory=lambda: [6])
    shots: list[Annotated[int, whole(1, 10**8)]] = field(default_factory=lambda: [1000])
    recipe: list[Recipe] = field(default_factory=lambda: ["tuned"])
    seed: list[Seed] = field(default_factory=lambda: [0])


class _SeedRange(Struct):
    start: Seed = 0
    count: Annotated[int, whole(1, _MAX_CELLS)] = 0


class _Sampling(Struct):
    sites: Annotated[int, whole(2, 1000)] | None = None
    bases: list[Line] = field(default_factory=lambda: ["z", "x"])
    batch: Count | None = None


def _file_type(option: Field[Any]) -> Any:
    kind = str if option.name == "gate_set" else given_type(option.type)
    return {int: Count, float: Number, str: Line}.get(kind, kind)


_Settings: Any = defstruct(
    "_Settings", [(each.name, _file_type(each), each.default) for each in _SETTINGS], bases=(_Sampling,)
)


class Cell(NamedTuple):
    """One point of the grid: one model, and one row of the table."""

    hamiltonian: str
    chi: int
    window: int
    shots: int
    recipe: str
    seed: int


class Group(NamedTuple):
    """Cells that differ only in their seed, and train as one `vmap`. `options` go to `train_batch`."""

    cells: list[Cell]
    sites: int | None
    bases: list[str]
    options: dict[str, Any]


class Plan(NamedTuple):
    """A checked study. `identities` has, for each cell in the table's order, all that decides its result."""

    name: str
    axes: list[str]
    systems: dict[str, System]
    groups: list[Group]
    identities: dict[Cell, dict[str, Any]]


def read_plan(study: Description) -> Plan:
    """Check everything that can be checked before any work."""
    path = Path("study") if isinstance(study, Mapping) else Path(study)
    top = read_record("", study if isinstance(study, Mapping) else read_toml(path), _Study)
    if not (entries := top.hamiltonian) or not isinstance(entries, Mapping):
        raise ValueError("a study needs a table for each Hamiltonian, such as [hamiltonian.tfim], with its classes")
    systems = {label: read_system(label, entry, path.parent) for label, entry in entries.items()}
    grid = {"hamiltonian": list(systems), **_grid(top.grid)}
    if (size := math.prod(map(len, grid.values()))) > _MAX_CELLS:
        raise ValueError(f"the grid has {size} cells: split it into studies of at most {_MAX_CELLS}")
    settings = structs.asdict(_settings(top.settings, grid["window"]))
    sites, bases, batch = map(settings.pop, _Sampling.__struct_fields__)
    settings["target"] = settings["target"] or ("states" if "random" in map(str.lower, bases) else None)

    groups: list[Group] = []
    identities: dict[Cell, dict[str, Any]] = {}
    described = {label: system.identity() for label, system in systems.items()}
    seeds, width = grid.pop("seed"), batch or jax.local_device_count()
    for label, chi, window, shots, recipe in itertools.product(*grid.values()):
        options = _options(settings, chi, recipe, grid) | {"window": window}
        shared = {"hamiltonian": described[label], "sites": sites, "bases": bases, "shots": shots, **options}
        for first in range(0, len(seeds), width):
            mates = seeds[first : first + width]
            groups.append(Group([Cell(label, chi, window, shots, recipe, s) for s in mates], sites, bases, options))
            # A group rounds differently from a cell alone, and training magnifies that. So a group is a setting.
            together = {"batch": mates} if len(mates) > 1 else {}
            identities |= {cell: {**shared, "seed": cell.seed, **together} for cell in groups[-1].cells}
    axes = [axis for axis, values in grid.items() if len(values) > 1]
    return Plan(top.name or path.stem, axes, systems, groups, identities)


def _grid(entry: Table) -> dict[str, list[Any]]:
    if isinstance(entry.get("seed"), Mapping):
        seeds = read_record("grid.seed", {"count": 0, **entry["seed"]}, _SeedRange)  # a missing count is refused as 0
        entry = entry | {"seed": range(seeds.start, seeds.start + seeds.count)}
    grid = structs.asdict(read_record("grid", entry, _Grid))
    for axis, values in grid.items():
        if len(set(values)) < len(values):
            raise ValueError(f"grid.{axis} has a value twice: give each once")
    with within("grid.chi"):
        for chi in grid["chi"]:
            TrainingOptions(chi=chi)
    return grid | {"seed": sorted(grid["seed"])}


def _settings(entry: Table, windows: list[int]) -> Any:
    settings = read_record("settings", entry, _Settings)
    if not 0 <= settings.test_fraction < 1:
        raise ValueError(f"settings.test_fraction must be at least 0 and below 1, not {settings.test_fraction}")
    if settings.sites is not None and max(windows) > settings.sites:
        raise ValueError(f"grid.window = {max(windows)} does not fit in {settings.sites} sites: raise settings.sites")
    with within("settings.bases"):
        for basis, window in itertools.product(settings.bases, windows):
            if basis.lower() != "random":
                parse_bases(basis, window)
    return settings


def _options(settings: dict[str, Any], chi: int, recipe: str, grid: dict[str, list[Any]]) -> dict[str, Any]:
    defaults = {each.name: each.default for each in _SETTINGS}
    if recipe == "paper" and "tuned" in grid["recipe"]:
        settings = settings | {key: defaults[key] for key in ("start", *TUNED_ONLY)}
    options = {key: value for key, value in settings.items() if key in _ALWAYS_RECORDED or value != defaults[key]}
    options |= {"chi": chi, "recipe": recipe}
    with within("settings"):
        TrainingOptions(**options)
    return options
