"""A study's description, checked and laid out as cells in fixed groups."""

import functools
import itertools
import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jax

from tndisc.shots import parse_bases

from .._hamiltonians import read_toml
from .._recipes import TrainingOptions
from .._training import MAX_WINDOW
from ._fields import integer, listed, number, table, text, within
from ._system import System, read_system

Description = str | os.PathLike[str] | Mapping[str, Any]
_MAX_CELLS = 100_000
_Check = Callable[[str, Any], Any]

# Each key's default, which is that of `sample` or `train`, and its check.
_GRID: dict[str, tuple[Any, _Check]] = {
    "chi": (4, integer),
    "window": (6, functools.partial(integer, low=2, high=MAX_WINDOW)),
    "shots": (1000, functools.partial(integer, high=10**8)),
    "recipe": ("tuned", functools.partial(text, choices=("paper", "tuned"))),
    "seed": (0, functools.partial(integer, low=0)),
}
_SETTINGS: dict[str, tuple[Any, _Check]] = {
    "sites": (None, functools.partial(integer, low=2, high=1000)),
    "bases": (["z", "x"], lambda key, value: [text(key, basis) for basis in listed(key, value)]),
    "effort": (1.0, number),
    "runs": (None, integer),
    "max_gates": (None, integer),
    "gate_set": (None, text),
    "start": ("nothing", text),
    "noise": (None, text),
    "test_fraction": (0.2, number),
    "spin_flip": (None, functools.partial(text, choices=("x", "y", "z"))),
    "batch": (None, integer),
}
_TUNED_ONLY = ("runs", "max_gates", "start")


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
    keys = "name", "hamiltonian", "grid", "settings"
    top = table("a study", study if isinstance(study, Mapping) else read_toml(path), keys)
    name = text("name", top["name"]) if "name" in top else path.stem
    if not (entries := top.get("hamiltonian")) or not isinstance(entries, Mapping):
        raise ValueError("a study needs a table for each Hamiltonian, such as [hamiltonian.tfim], with its classes")
    systems = {label: read_system(label, entry, path.parent) for label, entry in entries.items()}
    grid = {"hamiltonian": list(systems), **_grid(top.get("grid", {}))}
    if (size := math.prod(map(len, grid.values()))) > _MAX_CELLS:
        raise ValueError(f"the grid has {size} cells: split it into studies of at most {_MAX_CELLS}")
    settings = _settings(top.get("settings", {}), grid)
    sites, bases, batch = (settings.pop(key) for key in ("sites", "bases", "batch"))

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
    return Plan(name, [axis for axis, values in grid.items() if len(values) > 1], systems, groups, identities)


def _grid(entry: Any) -> dict[str, list[Any]]:
    entry = table("grid", entry, list(_GRID))
    if isinstance(entry.get("seed"), Mapping):
        span = table("grid.seed", entry["seed"], ("start", "count"))
        start = integer("grid.seed.start", span.get("start", 0), 0)
        entry["seed"] = range(start, start + integer("grid.seed.count", span.get("count", 0), 1, _MAX_CELLS))
    grid = {}
    for axis, (default, check) in _GRID.items():
        grid[axis] = [check(f"grid.{axis}", value) for value in listed(f"grid.{axis}", entry.get(axis, default))]
        if len(set(grid[axis])) < len(grid[axis]):
            raise ValueError(f"grid.{axis} has a value twice: give each once")
    with within("grid.chi"):
        for chi in grid["chi"]:
            TrainingOptions(chi=chi)
    return grid | {"seed": sorted(grid["seed"])}


def _settings(entry: Any, grid: dict[str, list[Any]]) -> dict[str, Any]:
    entry = table("settings", entry, list(_SETTINGS))
    settings = {
        key: default if entry.get(key) is None else check(f"settings.{key}", entry[key])
        for key, (default, check) in _SETTINGS.items()
    }
    if not 0 <= settings["test_fraction"] < 1:
        raise ValueError(f"settings.test_fraction must be at least 0 and below 1, not {settings['test_fraction']}")
    if settings["sites"] is not None and (longest := max(grid["window"])) > settings["sites"]:
        raise ValueError(f"grid.window = {longest} does not fit in {settings['sites']} sites: raise settings.sites")
    with within("settings.bases"):
        for basis, window in itertools.product(settings["bases"], grid["window"]):
            if basis.lower() != "random":
                parse_bases(basis, window)
    return settings


def _options(settings: dict[str, Any], chi: int, recipe: str, grid: dict[str, list[Any]]) -> dict[str, Any]:
    options: dict[str, Any] = settings | {"chi": chi, "recipe": recipe}
    if recipe == "paper" and "tuned" in grid["recipe"]:
        options |= {key: _SETTINGS[key][0] for key in _TUNED_ONLY}
    with within("settings"):
        TrainingOptions(**{key: value for key, value in options.items() if key not in ("test_fraction", "spin_flip")})
    return options
