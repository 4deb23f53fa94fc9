"""A study's description, checked and laid out as cells in fixed groups."""

import itertools
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import jax
from msgspec import Struct, field, structs

from tndisc.shots import parse_bases

from .._for_states import Target
from .._hamiltonians import read_toml
from .._training_options import MAX_WINDOW, Recipe, TrainingOptions
from ._fields import Count, Line, Number, Seed, Table, read_record, whole, within
from ._system import System, read_system

Description = str | os.PathLike[str] | Mapping[str, Any]
_MAX_CELLS = 100_000
_IF_GIVEN = ("single_run", "floor", "period")
_TUNED_ONLY = ("runs", "max_gates", "start", *_IF_GIVEN)


class _Study(Struct):
    name: Line | None = None
    hamiltonian: Any = None
    grid: Table = field(default_factory=dict)
    settings: Table = field(default_factory=dict)


class _Grid(Struct):
    """The defaults here and in `_Settings` are those of `sample` and `train`."""

    chi: list[Count] = field(default_factory=lambda: [4])
    window: list[Annotated[int, whole(2, MAX_WINDOW)]] = field(default_factory=lambda: [6])
    shots: list[Annotated[int, whole(1, 10**8)]] = field(default_factory=lambda: [1000])
    recipe: list[Recipe] = field(default_factory=lambda: ["tuned"])
    seed: list[Seed] = field(default_factory=lambda: [0])


class _SeedRange(Struct):
    start: Seed = 0
    count: Annotated[int, whole(1, _MAX_CELLS)] = 0


class _Settings(Struct):
    """Each key, set or not, is part of a cell's identity: one more would make stored studies start afresh.

    So `target` counts only where it is given, or where the bases make it `states`; and so do those of `_IF_GIVEN`.
    """

    sites: Annotated[int, whole(2, 1000)] | None = None
    bases: list[Line] = field(default_factory=lambda: ["z", "x"])
    effort: Number = 1.0
    runs: Count | None = None
    max_gates: Count | None = None
    gate_set: Line | None = None
    start: Line = "nothing"
    noise: Line | None = None
    test_fraction: Number = 0.2
    spin_flip: Literal["x", "y", "z"] | None = None
    batch: Count | None = None
    target: Target | None = None
    single_run: Number | None = None
    floor: Number | None = None
    period: Count | None = None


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
    """`identities` has, for each cell in the table's order, all that decides its result."""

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
    sites, bases, batch, target = (settings.pop(key) for key in ("sites", "bases", "batch", "target"))
    target = target or ("states" if "random" in map(str.lower, bases) else None)

    groups: list[Group] = []
    identities: dict[Cell, dict[str, Any]] = {}
    described = {label: system.identity() for label, system in systems.items()}
    seeds, width = grid.pop("seed"), batch or jax.local_device_count()
    for label, chi, window, shots, recipe in itertools.product(*grid.values()):
        options = _options(settings, chi, recipe, grid) | {"window": window} | ({"target": target} if target else {})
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


def _settings(entry: Table, windows: list[int]) -> _Settings:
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
    options: dict[str, Any] = settings | {"chi": chi, "recipe": recipe}
    if recipe == "paper" and "tuned" in grid["recipe"]:
        options |= {key: getattr(_Settings(), key) for key in _TUNED_ONLY}
    with within("settings"):
        TrainingOptions(**{key: value for key, value in options.items() if key not in ("test_fraction", "spin_flip")})
    return {key: value for key, value in options.items() if value is not None or key not in _IF_GIVEN}
