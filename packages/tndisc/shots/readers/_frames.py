"""Tables whose columns have names and types: pandas frames and Parquet files. They read as their CSV would."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from .._options import Options
from ._arrays import array_blocks, as_array
from ._block import Block
from ._columns import is_known
from ._delimited import check_table_options, grid_blocks
from ._grid import Grid, Numbering

Frame = list[tuple[str, np.ndarray]]

_CHUNK_ROWS = 2**16


def pandas_blocks(frame: Any, options: Options) -> Iterator[Block]:
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    unnamed = not options.columns and not any(is_known(str(name)) for name in frame.columns)
    if options.layout == "sites-in-rows" or (unnamed and all(dtype.kind in "biuf" for dtype in frame.dtypes)):
        return array_blocks(as_array(frame.drop(columns=levels)), options)

    def values(column: Any) -> np.ndarray:
        array = column.to_numpy()
        return column.to_numpy(object, na_value=None) if array.dtype == object else array

    parts = (frame.iloc[start : start + _CHUNK_ROWS] for start in range(0, len(frame), _CHUNK_ROWS))
    return frame_blocks(([(str(name), values(column)) for name, column in part.items()] for part in parts), options)


def frame_blocks(frames: Iterable[Frame], options: Options) -> Iterator[Block]:
    """Read consecutive parts of one table."""
    check_table_options(options)
    frames = (_spread_lists(frame) for frame in frames if frame and len(frame[0][1]))
    if (first := next(frames, None)) is None:
        return
    if options.layout == "sites-in-rows":
        rows = [np.stack([column for _, column in frame], axis=1) for frame in chain([first], frames)]
        yield from array_blocks(as_array(np.concatenate(rows)), options)
        return
    names = [name for name, _ in first]

    def grids() -> Iterator[Grid]:
        start = 0
        for frame in chain([first], frames):
            if len(frame) != len(names):
                raise ValueError("the rows are ragged: every shot must cover the same sites")
            yield _grid(frame, start)
            start += len(frame[0][1])

    yield from grid_blocks(names, grids(), options)


def _spread_lists(frame: Frame) -> Frame:
    """A column with a list in each row becomes a column for each site."""
    spread = []
    for name, column in frame:
        if isinstance(column[0], list | tuple | np.ndarray):
            spread += [(f"{name} {site}", values) for site, values in enumerate(as_array(column.tolist()).T)]
        else:
            spread.append((name, column))
    return spread


def _grid(frame: Frame, start: int) -> Grid:
    vocabulary = Numbering()
    cells = np.empty((len(frame), len(frame[0][1])), np.int32)
    for place, (_, column) in zip(cells, frame, strict=True):
        values, index = (column, slice(None)) if column.dtype == object else np.unique(column, return_inverse=True)
        place[:] = np.array([vocabulary[_text(value)] for value in values])[index]
    return Grid(cells.T, list(vocabulary), None, lambda row, at: f"row {start + row}, column {frame[at][0]!r}", [])


def _text(value: Any) -> str:
    if value is None or (isinstance(value, float | np.floating) and np.isnan(value)):
        return ""
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
