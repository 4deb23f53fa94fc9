"""Arrays of outcomes, alone or among other named arrays, whichever file or object they came from."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from jaxtyping import Int8, UInt8

from .. import _cells
from .._limits import check_sites
from .._options import Options, ask, ask_column
from .._table import factorize
from ._assembly import Block, check_orientation, with_bases
from ._chains import check_chains, join_chains
from ._columns import named_role
from ._strings import basis_matrix, bit_matrix, bit_order, check_column_order, known_width, order_notes

_CHUNK_CELLS = 2**22
_OUTCOME_NAMES = frozenset({"shots", "samples", "snapshots", "spins", "measurements", "data"})


def array_role(name: str) -> str | None:
    """What an array of this name holds: the role of such a column, with "site" for outcomes of any form."""
    role = "basis" if name == "recipes" else named_role(name)
    return "site" if role == "bits" or name.lower() in _OUTCOME_NAMES else role


def is_array(value: Any) -> bool:
    """Whether it has an axis, and is no list of records. An array in a file is not loaded to tell."""
    if isinstance(value, list | tuple):
        return not any(isinstance(item, Mapping) for item in value[:1])
    return bool(getattr(value, "shape", ()))


def as_array(value: Any) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        if not isinstance(value, list | tuple):
            raise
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
    if outcomes.ndim == 3:
        notes += check_chains(outcomes, options)
        outcomes, bases, arrays = join_chains(outcomes, bases, arrays, options)
        options = replace(options, layout="shots-in-rows")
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
        raise ValueError(f"the outcomes have shape {outcomes.shape}, not (shots, sites) or (chains, samples, sites)")

    blocks = _chunks(outcomes.T if transposed else outcomes, arrays, options, values, notes)
    if bases is not None:
        blocks = with_bases(blocks, basis_array(bases, options), transposed)
    yield from (replace(block, mirrored=reverse) for block in blocks)


def _roles(data: Mapping[str, Any], options: Options) -> tuple[dict[str, np.ndarray], list[str], str]:
    """The arrays by role, notes on those left out, and the name of the outcomes."""
    named = [*options.columns.items(), (options.key, "site"), (options.param_key, "param")]
    given = {name: role for name, role in named if name is not None and name != "*"}
    for name in given.keys() - data.keys():
        raise ValueError(f"it has no array {name!r}; its arrays are {', '.join(list(data)[:12])}")
    roles = {name: "site" if role == "bits" else role for name, role in given.items()}
    chosen = set(roles.values())
    for name in data:
        if (role := array_role(name)) and (role != "site" or is_array(data[name])):
            roles.setdefault(name, "ignore" if role in chosen else role)
    candidates = [name for name in roles if roles[name] == "site"]
    candidates = candidates or [name for name in data if name not in roles and is_array(data[name])]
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
        if is_array(data[name]) and np.shape(data[name]) == arrays["site"].shape[:1] and "*" not in options.columns:
            raise ValueError(
                f"cannot tell what the array {name!r} is; pass {ask_column(name)}, where ROLE is basis, count, label, "
                "param or ignore. To leave out all such arrays, pass --column '*=ignore'"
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
    with _cells.explaining_outcomes(lambda: strings[:1000].astype(str).tolist(), options):
        digits, index = _parse(strings, partial(_cells.parse_bit_string, options=options))
    return bit_matrix(digits, known_width(options), lambda word: f"entry {(index == word).argmax()}")[index]


def _outcomes(array: np.ndarray, options: Options) -> Int8[np.ndarray, "rows sites"]:
    plain = array.dtype.kind in "biuf" and options.missing is None and options.outcome_codes is None
    if plain and ((array == 0) | (np.abs(array) == 1)).all():
        return array.astype(np.int8)
    with _cells.explaining_outcomes(lambda: [str(cell) for cell in array[:1000].flat], options):
        values, index = _parse(array, partial(_cells.parse_outcome, options=options))
    return np.array(values, np.int8)[index]


def _chunks(
    outcomes: np.ndarray, columns: dict[str, np.ndarray], options: Options, values: str | None, notes: list[str]
) -> Iterator[Block]:
    rows, sites = outcomes.shape
    check_sites(sites)
    parsers: dict[str, Callable[[str], Any]] = {
        "count": partial(_cells.parse_count, total=options.total_shots),
        "label": _cells.parse_label,
        "param": _cells.parse_param,
    }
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
