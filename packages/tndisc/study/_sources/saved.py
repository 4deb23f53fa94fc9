"""States that other libraries saved, listed like shot files and used like our own ground states."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tndisc import mps_files
from tndisc import shots as shot_tables
from tndisc._common.progress import Progress, silent, ticker
from tndisc.mps_files import SavedMPS
from tndisc.shots import ListedFile
from tndisc.tn_core import Window

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_OPTIONS = ("label", "label_ranges", "param", "param_key", "name_pattern", "key", "site_order", "cell")
_HDF5 = b"\x89HDF"  # how the files start that are worth unpacking
_INFINITE_WINDOW = 1000  # what `max_window` counts an infinite chain as: the longest chain that we solve ourselves


@dataclass(frozen=True)
class SavedStates:
    """States from other libraries. `read_states` makes these from files; live objects can be put in by hand.

    Attributes:
        states: The states, from `tndisc.mps_files`.
        labels: The class of each, or `None`.
        params: The value of the scanned parameter for each, or `None`.
        names: What messages call each, such as its file.
    """

    states: tuple[SavedMPS, ...]
    labels: tuple[str | None, ...]
    params: tuple[float | None, ...]
    names: tuple[str, ...]

    def __post_init__(self) -> None:
        lengths = [len(each) for each in (self.states, self.labels, self.params, self.names)]
        if min(lengths) != max(lengths) or not self.states:
            raise ValueError(f"expected one or more states, with a label, a param and a name each; got {lengths}")

    @property
    def max_window(self) -> int:
        """The longest window that fits every state. An infinite chain counts as 1000 sites."""
        return min(state.sites or _INFINITE_WINDOW for state in self.states)

    def windows(self, length: int) -> list[Window]:
        """The central window of each state, mixed over the offsets of its unit cell."""
        for name, state in zip(self.names, self.states, strict=True):
            if state.sites is not None and state.sites < length:
                raise ValueError(f"{name} has {state.sites} sites, too few for a window of {length}")
        return [state.window(length) for state in self.states]


def holds_states(paths: Paths, *, key: str | None = None) -> bool:
    """Whether these files and manifests hold states rather than shots. No tensor is read.

    Args:
        paths: Data files and manifests.
        key: The part of each file to look at, since one HDF5 file can hold both.

    Raises:
        ValueError: They hold both.
    """
    examples: dict[bool, Path] = {}
    for listed in shot_tables.list_files(paths, extra_keys=["cell"], key=key):
        if listed.path.is_file():  # anything else is refused when it is read
            with listed.unpacked(_HDF5) as path:
                examples.setdefault(mps_files.holds_mps(path, listed.options.get("key")), listed.path)
    if len(examples) > 1:
        raise ValueError(
            f"{examples[True]} holds a state and {examples[False]} does not: give states or shots, not both"
        )
    return True in examples


def read_states(paths: Paths, *, progress: Progress = silent, **options: Any) -> SavedStates:
    """Read MPS files, and manifests (.toml) that list them. docs/mps-files.md describes both.

    Args:
        paths: HDF5 files of TeNPy or ITensor, .npz files of tensors, and manifests.
        progress: Called with the name of a stage, the files done and the files in all.
        options: For all the files, as in a manifest: `label`, `label_ranges`, `param`, `param_key`, `name_pattern`,
            `key` (the HDF5 group, or a pattern for several), `site_order` and `cell`.

    Raises:
        ValueError: A file is damaged, or holds no MPS of spins 1/2.
        OSError: A file cannot be opened.
    """
    cell = options.pop("cell", None)
    if not (files := shot_tables.list_files(paths, extra_keys=["cell"], **options)):
        raise ValueError("no MPS files were given")
    rows, tick = [], ticker(progress, "reading states", len(files))
    for listed in files:
        if unknown := [key for key in listed.options if key not in _OPTIONS]:
            raise ValueError(f"{unknown[0]} applies to shots; the options for states are {', '.join(_OPTIONS)}")
        if cell is not None and listed.options.get("cell", cell) != cell:
            raise ValueError(f"{listed.path}: its cell is set by both the manifest and an option; leave one out")
        rows += _read_file(listed, listed.options.get("cell", cell))
        tick()
    return SavedStates(*zip(*rows, strict=True))


def _read_file(listed: ListedFile, cell: int | None) -> list[tuple[SavedMPS, str | None, float | None, str]]:
    key, param_key, rows = listed.options.get("key"), listed.options.get("param_key"), []
    with listed.unpacked(_HDF5) as path:
        stored = None if param_key is None else mps_files.read_number(path, param_key)
        # A key that matches nothing is tried as it is, and refused with a list of the file's groups.
        for group in (key and mps_files.find_groups(path, key)) or [key]:
            state = mps_files.read_mps(path, group, site_order=listed.options.get("site_order"))
            label, param = listed.label_and_param(group or "", stored)
            name = listed.path if group == key else listed.path / group
            rows.append((state if cell is None else replace(state, cell=cell), label, param, str(name)))
    return rows
