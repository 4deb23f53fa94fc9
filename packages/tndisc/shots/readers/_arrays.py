"""Arrays of outcomes, alone or among other named arrays, whichever file or object they came from."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Int8, UInt8

from .. import _cells
from .._limits import check_sites
from .._options import SITE_AXES, Options, ask, ask_column
from .._table import factorize
from ._alphabets import explaining_outcomes, with_halves, with_levels
from ._axes import Layout, find_axes
from ._block import Block, with_bases
from ._bytes import are_packed, check_not_packed, unpacked
from ._columns import named_role, param_name
from ._counts import check_decimal, outcome_matrix
from ._metadata import is_flag, param_keys
from ._placing import check_orientation
from ._strings import basis_matrix, bit_order, check_column_order, check_registers, known_width, order_notes

_CHUNK_CELLS = 2**22
_OUTCOME_NAMES = frozenset({"shots", "samples", "snapshots", "spins", "measurements", "data"})
_PLAIN_AXES = frozenset({*SITE_AXES, "shot", "param", "basis", "label"})


class _Beside(NamedTuple):
    """An array beside the outcomes."""

    name: str
    role: str
    values: np.ndarray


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
    name, roles = _roles(data, options)
    outcomes = as_array(data[name])
    beside = [_Beside(other, role, as_array(data[other])) for other, role in roles.items() if role != "ignore"]
    if "recipes" in data:
        options = replace(options, format="pennylane")
    if outcomes.size == 0:
        return
    layout = None
    notes: list[str] = []
    if outcomes.ndim > 2 or options.axes:
        axes, notes = find_axes(outcomes, {b.name: b.values for b in beside if b.role == "param"}, options)
        layout = Layout(axes, outcomes.shape)
    notes += _left_out({other: data[other] for other in data if other not in (name, *roles)}, outcomes, layout, options)
    beside = [_of_whole_shots(b, outcomes, layout) for b in beside]
    if layout:
        outcomes, beside = layout.matrix(outcomes), _by_row(beside, layout, options, notes)
        options = replace(options, layout="shots-in-rows")
    bases = next((b.values for b in beside if b.role == "basis"), None)
    columns = [b for b in beside if b.role != "basis"]

    transposed = options.layout == "sites-in-rows"
    values = "bits" if name == "bits" or outcomes.dtype.kind in "bu" else None
    reverse, parse = False, np.asarray
    if outcomes.ndim == 2 and outcomes.shape[1] == 1 and outcomes.dtype.kind in "iu" and (options.width or 0) > 8:
        outcomes = outcomes[:, 0]  # MATLAB has no arrays of one axis
    if outcomes.ndim == 1 and (outcomes.dtype.kind in "SU" or (outcomes.dtype.kind in "iu" and known_width(options))):
        (outcomes, assumed), values = _from_words(outcomes, options), "bits"
        reverse = bit_order(options) == "site0-right"
        notes += assumed + order_notes(outcomes, {b.role for b in beside}, options)
    elif are_packed(outcomes, options):
        outcomes, values = unpacked(outcomes, options), "bits"
    elif outcomes.ndim == 2:
        check_column_order(options)
        reverse = options.bit_order == "site0-right"
        # PennyLane's bits come one shot a row, but its ±1 samples of observables one site a row.
        pennylane_bits = options.format == "pennylane" and ("recipes" in data or outcomes.dtype.kind in "biu")
        options = with_halves([str(cell) for cell in outcomes.flat[:1000]], options)
        values = "spins" if options.values == "halves" else values
        if bases is not None or options.basis or options.bases_path:  # otherwise the digits may tell the basis
            options, assumed = with_levels(outcomes, options)
            notes += assumed
        check_not_packed(outcomes, options)
        if not (pennylane_bits or any(b.values.shape == outcomes.shape[:1] for b in columns)):
            notes += check_orientation(len(outcomes), outcomes.shape[1], options)
        parse = partial(_outcomes, options=options)
    else:
        raise ValueError(
            f"the outcomes have shape {outcomes.shape}, not (shots, sites); if each is a whole number whose bits are "
            f"the sites, give their number with {ask('width', 'N')}"
        )

    blocks = _chunks(outcomes.T if transposed else outcomes, parse, columns, options)
    if bases is not None:
        blocks = with_bases(blocks, basis_array(bases, options), transposed)
    lattice = layout.lattice if layout else None
    for block in blocks:
        yield replace(
            block, values=values, notes=notes, mirrored=reverse, lattice=lattice, levels=options.written_levels
        )


def _roles(data: Mapping[str, Any], options: Options) -> tuple[str, dict[str, str]]:
    """The name of the outcomes, and the role of each other array that has one."""
    params = [*param_keys(options, data), *(axis for axis in options.axes or () if axis not in _PLAIN_AXES)]
    named = [*options.roles.items(), (options.key, "site"), *((name, "param") for name in params)]
    given = {name: role for name, role in named if name is not None and name != "*"}
    for name in given.keys() - data.keys():
        axes = ". An axis is shot, param, site, x, y, basis, label, or an array of params" * (name in params)
        raise ValueError(f"it has no array {name!r}; its arrays are {', '.join(list(data)[:12])}{axes}")
    roles = {name: "site" if role == "bits" else role for name, role in given.items()}
    chosen = set(roles.values())
    for name in data:
        if (role := array_role(name)) and (role != "site" or is_array(data[name])):
            roles.setdefault(name, "ignore" if role in chosen else role)
    candidates = [name for name in roles if roles[name] == "site"]
    candidates = candidates or likeliest({name: data[name] for name in data if name not in roles}, options)
    if len(candidates) != 1:
        raise ValueError(
            f"cannot tell which of its arrays ({', '.join(list(data)[:12])}) holds the shots; pass {ask('key', 'NAME')}"
        )
    roles.pop(candidates[0], None)
    seen = set()
    for name, role in roles.items():
        if (held := param_name(name) if role == "param" else role) in seen and role not in ("ignore", "keep", "drop"):
            raise ValueError(f"two of its arrays hold the {role}; leave one out with {ask_column(name, 'ignore')}")
        seen.add(held)
    return candidates[0], roles


def likeliest(data: Mapping[str, Any], options: Options) -> list[str]:
    """The arrays that could be the outcomes: those with the `axes`, or else one of over two axes that has the most."""
    ranks = {name: len(getattr(value, "shape", ())) for name, value in data.items() if is_array(value)}
    wanted = len(options.axes) if options.axes else max([3, *ranks.values()])
    return [name for name in ranks if ranks[name] == wanted] or list(ranks)


def _left_out(unknown: Mapping[str, Any], outcomes: np.ndarray, layout: Layout | None, options: Options) -> list[str]:
    """Notes on the arrays that have no role. One with a value a shot or a setting may matter, and is asked about."""
    notes, others = [], []
    for name, value in unknown.items():
        shape = _shape(value) if "*" not in options.columns else ()
        if shape == outcomes.shape and is_flag(name):
            notes.append(
                f"the array {name!r} was ignored; to drop the shots it flags, pass {ask_column(name, 'drop')}."
            )
        elif layout and len(shape) > 1 and layout.fits(shape):
            notes.append(f"the array {name!r} was ignored; to keep only the shots it marks, pass --mask {name}.")
        elif shape == outcomes.shape[:1] if not (layout and options.axes) else layout.fits(shape):
            raise ValueError(
                f"cannot tell what the array {name!r} is; pass {ask_column(name)}, where ROLE is basis, count, label, "
                "param, keep, drop or ignore. To leave out all such arrays, pass --column '*=ignore'"
            )
        else:
            others.append(repr(name))
    ignored = f"the array {others[0]} was" if len(others) == 1 else f"the arrays {', '.join(others[:8])} were"
    return notes[:3] + [f"{ignored} ignored."] * bool(others)


def _shape(value: Any) -> tuple[int, ...]:
    try:
        return np.shape(value) if is_array(value) else ()
    except ValueError:  # ragged
        return ()


def _of_whole_shots(beside: _Beside, outcomes: np.ndarray, layout: Layout | None) -> _Beside:
    """A mask with an entry for each site becomes one for each shot, which is kept only if all its sites are."""
    name, role, values = beside
    if role not in ("keep", "drop") or values.shape != outcomes.shape or values.ndim < 2:
        return beside
    sites = tuple(at for at, axis in enumerate(layout.axes) if axis in SITE_AXES) if layout else 1
    return _Beside(name, role, np.asarray(values.all(axis=sites) if role == "keep" else values.any(axis=sites)))


def _by_row(beside: list[_Beside], layout: Layout, options: Options, notes: list[str]) -> list[_Beside]:
    """The arrays with a value a row. An axis of params that has no array is counted, which adds to the `notes`."""
    arranged = [
        _Beside(name, role, layout.bases(values, name) if role == "basis" else layout.column(values, role, name))
        for name, role, values in beside
    ]
    if "label" in layout.axes and "label" not in [b.role for b in beside]:
        at = layout.axes.index("label")
        arranged.append(_Beside("label", "label", layout.spread(np.arange(layout.shape[at]), (at,))))
    for at in (free := layout.free_params):
        name = f"axis{at}" if len(free) > 1 or any(b.role == "param" for b in beside) else "param"
        arranged.append(_Beside(name, "param", layout.spread(np.arange(layout.shape[at]), (at,))))
    if free and not options.params_path:
        notes.append(f"its params were counted from 0; give their values with {ask('params_path', 'FILE')}.")
    return arranged


def _parse(array: np.ndarray, parser: Callable[[str], Any]) -> tuple[list[Any], np.ndarray]:
    """Parse each distinct entry as a table's cell; return the values and each entry's index into them."""
    names, index = factorize(array.ravel())
    if names.dtype.kind == "S":
        names = np.strings.decode(names, errors="replace")
    # str() of a NumPy scalar is the shortest form, so a float32 0.1 stays 0.1.
    return [parser(str(name).strip()) for name in names], index.reshape(array.shape)


def _from_words(words: np.ndarray, options: Options) -> tuple[Int8[np.ndarray, "rows sites"], list[str]]:
    """Outcomes from one bit string or one number a shot, and notes."""
    if words.dtype == np.uint8 and (known_width(options) or 0) > 8:
        raise ValueError("its bytes are not in rows; pack each shot by itself, as with numpy.packbits(bits, axis=1)")
    names, index = _parse(words, int if words.dtype.kind in "iu" else str)
    check_registers(list(map(str, names)), len(words), options)
    with explaining_outcomes(lambda: words[:1000].astype(str).tolist(), options):
        return outcome_matrix(names, options)[index], check_decimal(names, options)


def _outcomes(array: np.ndarray, options: Options) -> Int8[np.ndarray, "rows sites"]:
    plain = array.dtype.kind in "biuf" and options.missing is None and options.outcome_codes is None
    plain &= options.values != "halves"
    if plain and -1 <= array.min() <= array.max() < options.written_levels and (array == array.astype(np.int8)).all():
        return array.astype(np.int8)
    with explaining_outcomes(lambda: [str(cell) for cell in array[:1000].flat], options):
        values, index = _parse(array, partial(_cells.parse_outcome, options=options))
    return np.array(values, np.int8)[index]


def _chunks(
    outcomes: np.ndarray, parse: Callable[[np.ndarray], np.ndarray], columns: list[_Beside], options: Options
) -> Iterator[Block]:
    rows, sites = outcomes.shape
    check_sites(sites)
    parsers: dict[str, Callable[[str], Any]] = {
        "count": partial(_cells.parse_count, total=options.total_shots),
        "label": _cells.parse_label,
        "param": _cells.parse_param,
        "keep": _cells.parse_flag,
        "drop": _cells.parse_flag,
    }
    for _, role, column in columns:
        if column.size != 1 and column.shape not in ((rows,), (rows, 1)):
            raise ValueError(f"the {role} array has shape {column.shape}, but there are {rows:,} rows of outcomes")
    step = max(1, _CHUNK_CELLS // sites)
    for start in range(0, rows, step):
        block = Block(parse(outcomes[start : start + step]))
        for name, role, column in columns:
            parsed, index = _parse(np.broadcast_to(column.ravel(), rows)[start : start + step], parsers[role])
            block = block.with_column(role, np.array(parsed)[index], param_name(name))
        yield block


def basis_array(array: np.ndarray, options: Options) -> UInt8[np.ndarray, "rows letters"]:
    """Basis codes from an array of letters, words or numbers."""
    if array.ndim > 2 or array.size == 0:
        raise ValueError(f"the bases have shape {array.shape}, not (shots, sites)")
    words, index = _parse(array, partial(_cells.parse_basis_or_code, options=options))
    codes = basis_matrix(words, max(map(len, words)), lambda word: f"entry {(index == word).argmax()} of the bases")
    return codes[index].reshape(len(array) if array.ndim else 1, -1)
