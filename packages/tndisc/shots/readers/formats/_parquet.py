"""Parquet files."""

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from ..._limits import MAX_CELLS, check_unpacked
from ..._options import Options
from .._block import Block
from .._frames import Frame, frame_blocks
from ._protocol import Container, FileFormat, library, refusing_damage

_BATCH_ROWS = 2**16


def _blocks(path: Path, options: Options) -> Iterator[Block]:
    parquet = library("pyarrow.parquet", "a Parquet file")
    with path.open("rb") as stream:
        with refusing_damage("Parquet file"):
            file = parquet.ParquetFile(stream, page_checksum_verification=True)
            metadata = file.metadata
            size = sum(metadata.row_group(index).total_byte_size for index in range(metadata.num_row_groups))
        check_unpacked(size)
        if metadata.num_rows * metadata.num_columns > MAX_CELLS:
            raise ValueError(f"it holds more than the limit of {MAX_CELLS:,} cells; split it up")
        yield from frame_blocks(_frames(file), options)


def _frames(file: Any) -> Iterator[Frame]:
    with refusing_damage("Parquet file"):
        for batch in file.iter_batches(_BATCH_ROWS):
            columns = zip(batch.schema.names, batch.columns, strict=True)
            yield [(name, _values(column)) for name, column in columns if not name.startswith("__index_level_")]


def _values(column: Any) -> Any:
    plain = column.dictionary_decode() if hasattr(column, "dictionary") else column
    return plain.to_numpy(zero_copy_only=False)


FORMAT = FileFormat(
    lambda _, start: start.startswith(b"PAR1"), lambda path: nullcontext(Container(partial(_blocks, path)))
)
