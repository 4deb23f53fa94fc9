"""`read` and `from_result`: recognise each input by its content, and join what they hold."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._operations import concatenate
from .._options import Options, checked
from .._table import Shots
from ._assembly import AllOnesError, Block, assemble, with_bases
from ._bases_file import read_bases
from ._documents import document_blocks
from ._files import blame, check_file
from ._sources import Finder, Source

PathLike = str | os.PathLike[str]


def read(paths: PathLike | Iterable[PathLike], **options: Any) -> Shots:
    """Read data files, archives of them, and manifests (.toml) into one table.

    Rows keep their order, except that a file of more than 100,000 rows has its equal rows merged unless they are
    serially correlated. What a file leaves open is an error that names the option to add. The options, described in
    docs/shot-files.md, are:

    - what was measured: `basis`, `bases_path`, `basis_codes`, `label`, `label_ranges`, `param`, `param_key`,
      `name_pattern`, `total_shots`;
    - how it was written: `format`, `layout`, `bit_order`, `width`, `values`, `outcome_codes`, `invert`, `missing`,
      `columns`, `encoding`;
    - what to keep: `key`, `entry`, `member`, `sites`, `keep_lost`, `merge`.

    Raises:
        ValueError: A file is malformed or ambiguous.
        OSError: A file cannot be opened.
    """
    given = checked(options)
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not files:
        raise ValueError("no data files were given")
    with ExitStack() as cleanup:
        return _join([table for group in Finder(cleanup).groups(files, given) for table in _read_group(group)])


def from_result(result: Any, **options: Any) -> Shots:
    """Read an SDK's result object, or a list of them from one sweep. The options are those of `read`.

    Takes Cirq's `Result`; pytket's `BackendResult`; Qiskit's `Result`, `Counts`, sampler results and `BitArray`;
    PennyLane's `ClassicalShadow`, samples and (bits, recipes); Braket's task results; Bloqade's batches; cirq-ionq's
    `QPUResult`; a pandas `DataFrame`; plain counts and arrays; and any JSON result that `read` takes, once loaded.
    """
    given = Options(**checked(options))
    if given.name_pattern or given.encoding:
        raise ValueError("name_pattern and encoding apply to files, not to result objects")
    return _assemble(document_blocks(result, given), given)[0]


def _read_group(sources: list[Source]) -> list[tuple[Source, Shots]]:
    """Read sources that share their options. One that holds only ones is read as the others are."""
    tables: dict[int, Shots] = {}
    alphabets = set()
    for index, source in enumerate(sources):
        try:
            tables[index], values = _read_source(source)
            alphabets.add(values)
        except AllOnesError:
            continue
    shared = alphabets.pop() if len(alphabets) == 1 else None
    for index in sorted(set(range(len(sources))) - tables.keys()):
        table, values = _read_source(replace(sources[index], options=replace(sources[index].options, values=shared)))
        tables[index] = replace(table, notes=(*table.notes, f"every outcome is 1; read as {values}, like the others."))
    return [(source, tables[index]) for index, source in enumerate(sources)]


def _read_source(source: Source) -> tuple[Shots, str]:
    with blame(source.name, source.hint):
        return _assemble(source.blocks(source.options), source.options)


def _assemble(blocks: Iterator[Block], options: Options) -> tuple[Shots, str]:
    if (path := options.bases_path) is not None:
        with blame(f"its bases file {path}"):
            check_file(path)
            bases = read_bases(path, options)
        blocks = with_bases(blocks, bases, options.layout == "sites-in-rows")
    return assemble(blocks, options)


def _join(tables: list[tuple[Source, Shots]]) -> Shots:
    first_source, first = tables[0]
    notes: dict[str, list[str]] = {}
    seen = set()
    for source, table in tables:
        if table.sites != first.sites:
            raise ValueError(
                f"{source.name} has {table.sites} sites but {first_source.name} has {first.sites}; check their layout, "
                "or cut them to one length with --site-range START:STOP (manifest: sites = [start, stop])"
            )
        identity = (source.name.resolve(), source.options.key, source.options.entry)
        repeated = ["it is listed more than once, and counts each time."] if identity in seen else []
        seen.add(identity)
        for note in (*table.notes, *repeated):
            notes.setdefault(note, []).append(source.name.name)
    named = [f"{names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {note}" for note, names in notes.items()]
    return replace(concatenate(table for _, table in tables), notes=tuple(named))
