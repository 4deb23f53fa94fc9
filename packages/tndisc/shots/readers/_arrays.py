"""Arrays: .npy, .npz, and the same held in memory or as JSON lists."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Int8, UInt8

from .. import _cells
from .._limits import MAX_LOADED_BYTES, check_sites, check_size
from .._options import Options, ask, ask_column
from .._table import factorize
from ._assembly import Block, check_orientation, with_bases
from ._columns import named_role
from ._strings import basis_matrix, bit_matrix, bit_order, check_column_order, known_width, order_notes

_CHUNK_CELLS = 2**22
_OUTCOME_NAMES = frozenset({"shots", "samples", "snapshots", "spins", "measurements", "data"})


def load_numpy(path: Path) -> np.ndarray | dict[str, np.ndarray]:
    """The array of an .npy file, mapped and not read, or the arrays of an .npz file."""
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                return np.load(path, mmap_mode="r", allow_pickle=False)
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                members = archive.zip.infolist()
                size = sum(member.file_size for member in members)
                plain = all(member.filename.endswith(".npy") for member in members)
                arrays = {name: np.asarray(archive[name]) for name in archive if plain and size <= MAX_LOADED_BYTES}
    except Exception as error:  # a damaged header or archive raises any of a dozen types
        if "object" in str(error).lower():
            raise ValueError(
                "it holds pickled Python objects, which are never loaded; save plain arrays of numbers or strings"
            ) from None
        raise ValueError(f"it is not a complete .npy or .npz file ({str(error)[:80]})") from None
    if not plain:
        raise ValueError("it is a workbook or zip archive, not an .npz file; save the sheet as CSV, or unpack it")
    check_size(size, MAX_LOADED_BYTES)
    return arrays


def as_array(value: Any) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError("the rows are ragged: every shot must cover the same sites") from None
    if array.dtype == object and all(isinstance(item, str) for item in array.flat):
        return array.astype(str)
    if array.dtype.kind not in "biufSU" and not array.dtype.names:
        raise ValueError(f"an array holds {array.dtype} values where real numbers or strings are expected")
    return array


def array_blocks(data: np.ndarray | Mapping[str, Any], options: Options) -> Iterator[Block]:
    """Read one array of outcomes, or named arrays among which are also bases, counts, labels and params."""
    if not isinstance(data, Mapping):
        if data.dtype.names:
            data = {name: data[name] for name in data.dtype.names}
        elif data.ndim == 3 and len(data) == 2 and options.format == "pennylane":
            data = {"bits": data[0], "recipes": data[1]}
        else:
            data = {"data": data}
    arrays, notes, name = _roles(data, options)
    outcomes, bases = arrays.pop("site"), arrays.pop("basis", None)
    if "recipes" in data:
        options = replace(options, format="pennylane")
    if outcomes.size == 0:
        return
    transposed = options.layout == "sites-in-rows"
    values = "bits" if name == "bits" or outcomes.dtype.kind in "bu" else None
    if outcomes.ndim == 1 and outcomes.dtype.kind in "SU":
        outcomes, values = _from_strings(outcomes, options), "bits"
        reverse = bit_order(options) == "site0-right"
        notes += order_notes(outcomes, set(arrays) | ({"basis"} if bases is not None else set()), options)
    elif outcomes.ndim == 2:
        check_column_order(options)
        reverse = options.bit_order == "site0-right"
        # PennyLane's bits come one shot a row, but its ±1 samples of observables one site a row.
        pennylane_bits = options.format == "pennylane" and ("recipes" in data or outcomes.dtype.kind in "biu")
        if not (pennylane_bits or any(column.shape == outcomes.shape[:1] for column in arrays.values())):
            notes += check_orientation(len(outcomes), outcomes.shape[1], options)
    else:
        shadow = f"; for PennyLane's bits and recipes pass {ask('format', 'pennylane')}" if outcomes.ndim == 3 else ""
        raise ValueError(f"the outcomes have shape {outcomes.shape}, not (shots, sites){shadow}")

    blocks = _chunks(outcomes.T if transposed else outcomes, arrays, options, values, notes)
    if bases is not None:
        blocks = with_bases(blocks, basis_array(bases, options), transposed)
    yield from (replace(block, mirrored=reverse) for block in blocks)


def _roles(data: Mapping[str, Any], options: Options) -> tuple[dict[str, np.ndarray], list[str], str]:
    """The arrays by role, notes on those left out, and the name of the outcomes."""
    given = {**options.columns, **({options.key: "site"} if options.key else {})}
    for name in given.keys() - data.keys():
        raise ValueError(f"it has no array {name!r}; its arrays are {', '.join(list(data)[:12])}")
    roles = {name: "site" if role == "bits" else role for name, role in given.items()}
    chosen = set(roles.values())
    for name in data:
        role = "basis" if name == "recipes" else named_role(name)
        if role == "bits" or (name.lower() in _OUTCOME_NAMES and np.iterable(data[name])):
            role = "site"
        if role:
            roles.setdefault(name, "ignore" if role in chosen else role)
    candidates = [name for name in roles if roles[name] == "site"]
    candidates = candidates or [name for name in data if name not in roles and np.iterable(data[name])]
    if len(candidates) != 1:
        raise ValueError(
            f"cannot tell which of its arrays ({', '.join(list(data)[:12])}) holds the shots; pass {ask('key', 'NAME')}"
        )
    roles[candidates[0]] = "site"
    arrays: dict[str, np.ndarray] = {}
    for name, role in roles.items():
        if role in arrays:
            raise ValueError(f"two of its arrays hold the {role}; leave one out with {ask_column(name, 'ignore')}")
        if role != "ignore":
            arrays[role] = as_array(data[name])
    notes = []
    for name in (name for name in data if name not in roles):
        one_a_row = isinstance(data[name], list | np.ndarray) and np.shape(data[name]) == arrays["site"].shape[:1]
        if one_a_row:
            raise ValueError(
                f"cannot tell what the array {name!r} is; pass {ask_column(name)}, where ROLE is basis, count, label, "
                "param or ignore"
            )
        notes.append(f"the array {name!r} was ignored.")
    return arrays, notes[:3], candidates[0]


def _parse(array: np.ndarray, parser: Callable[[str], Any]) -> tuple[list[Any], np.ndarray]:
    """Parse each distinct entry as a table's cell; return the values and each entry's index into them."""
    names, index = factorize(array.ravel())
    if names.dtype.kind == "S":
        names = np.strings.decode(names, errors="replace")
    # str() of a NumPy scalar is the shortest form, so a float32 0.1 stays 0.1.
    return [parser(str(name).strip()) for name in names], index.reshape(array.shape)


def _from_strings(strings: np.ndarray, options: Options) -> Int8[np.ndarray, "rows sites"]:
    digits, index = _parse(strings, partial(_cells.parse_bit_string, missing=options.missing))
    return bit_matrix(digits, known_width(options), lambda word: f"entry {(index == word).argmax()}")[index]


def _outcomes(array: np.ndarray, options: Options) -> Int8[np.ndarray, "rows sites"]:
    if array.dtype.kind in "biuf" and options.missing is None and ((array == 0) | (np.abs(array) == 1)).all():
        return array.astype(np.int8)
    values, index = _parse(array, partial(_cells.parse_outcome, missing=options.missing))
    return np.array(values, np.int8)[index]


def _chunks(
    outcomes: np.ndarray, columns: dict[str, np.ndarray], options: Options, values: str | None, notes: list[str]
) -> Iterator[Block]:
    rows, sites = outcomes.shape
    check_sites(sites)
    parsers = {"count": _cells.parse_count, "label": _cells.parse_label, "param": _cells.parse_param}
    for role, column in columns.items():
        if column.size != 1 and column.shape not in ((rows,), (rows, 1)):
            raise ValueError(f"the {role} array has shape {column.shape}, but there are {rows:,} rows of outcomes")
    step = max(1, _CHUNK_CELLS // sites)
    for start in range(0, rows, step):
        part = _outcomes(outcomes[start : start + step], options)
        extra = {}
        for role, column in columns.items():
            parsed, index = _parse(np.broadcast_to(column.ravel(), rows)[start : start + step], parsers[role])
            extra[role] = np.array(parsed)[index]
        yield Block(part, None, extra.get("count"), extra.get("label"), extra.get("param"), values, notes=notes)


def basis_array(array: np.ndarray, options: Options) -> UInt8[np.ndarray, "rows letters"]:
    """Basis codes from an array of letters, words or numbers."""
    if array.ndim > 2 or array.size == 0:
        raise ValueError(f"the bases have shape {array.shape}, not (shots, sites)")
    words, index = _parse(array, partial(_cells.parse_basis_or_code, options=options))
    codes = basis_matrix(words, max(map(len, words)), lambda word: f"entry {(index == word).argmax()} of the bases")
    return codes[index].reshape(len(array) if array.ndim else 1, -1)
