"""`read` and `from_result`: recognise each input by its content, and join what they hold."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from tndisc.lattice import Lattice

from .._operations import concatenate
from .._options import Options, checked
from .._table import Shots
from ._assembly import AllOnesError, assemble
from ._block import Block, with_bases
from ._documents import document_blocks
from ._files import blame, check_file
from ._second_files import read_bases, read_params, with_params
from ._sources import Finder, Source

PathLike = str | os.PathLike[str]


def read(paths: PathLike | Iterable[PathLike], **options: Any) -> Shots:
    """Read data files, archives of them, and manifests (.toml) into one table.

    Rows keep their order, except that a file of more than 100,000 rows has its equal rows merged unless they are
    serially correlated. What a file leaves open is an error that names the option to add. The options, described in
    docs/shot-files.md, are:

    - what was measured: `basis`, `bases_path`, `basis_codes`, `label`, `label_ranges`, `param`, `params_path`,
      `param_key`, `name_pattern`, `total_shots`;
    - where the sites are: `shape`, `diagonal`, `axes`, `site_order`, `layout`, `bit_order`, `width`;
    - how it was written: `format`, `values`, `levels`, `outcome_codes`, `invert`, `missing`, `columns`, `encoding`;
    - what to keep: `key`, `entry`, `member`, `sites`, `mask`, `level_map`, `keep_lost`, `merge`.

    Raises:
        ValueError: A file is malformed or ambiguous.
        OSError: A file cannot be opened.
    """
    (first, table), *others = tables = _read_all(paths, options)
    for source, other in others:
        if other.lattice != table.lattice:
            raise ValueError(
                f"{source.name} has {_size(other.lattice)} but {first.name} has {_size(table.lattice)}; check their "
                "layout, or cut them to one length with --site-range START:STOP (manifest: sites = [start, stop]). "
                "Only discover, scan, inspect and shots.read_sizes take several sizes"
            )
    return _join(tables)


def read_sizes(paths: PathLike | Iterable[PathLike], **options: Any) -> tuple[Shots, ...]:
    """Read files of several sizes as `read` does, into a table for each size, the smallest first."""
    sizes: dict[Lattice, list[tuple[Source, Shots]]] = {}
    for source, table in _read_all(paths, options):
        sizes.setdefault(table.lattice, []).append((source, table))
    tables = [_join(sizes[lattice]) for lattice in sorted(sizes, key=lambda lattice: (lattice.sites, lattice.rows))]
    return tuple(replace(table, levels=max(other.levels for other in tables)) for table in tables)


def _size(lattice: Lattice) -> str:
    return f"{lattice} sites" + f" with the diagonal {lattice.diagonal}" * bool(lattice.diagonal)


def _read_all(paths: PathLike | Iterable[PathLike], options: dict[str, Any]) -> list[tuple[Source, Shots]]:
    given = checked(options)
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not files:
        raise ValueError("no data files were given")
    with ExitStack() as cleanup:
        return [table for group in Finder(cleanup).groups(files, given) for table in _read_group(group)]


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
    if (path := options.params_path) is not None:
        with blame(f"its params file {path}"):
            check_file(path)
            params = read_params(path, options)
        blocks = with_params(blocks, params, options)
    return assemble(blocks, options)


def _join(tables: list[tuple[Source, Shots]]) -> Shots:
    notes: dict[str, list[str]] = {}
    seen = set()
    for source, table in tables:
        identity = (source.name.resolve(), source.options.key, source.options.entry)
        repeated = ["it is listed more than once, and counts each time."] if identity in seen else []
        seen.add(identity)
        for note in (*table.notes, *repeated):
            notes.setdefault(note, []).append(source.name.name)
    named = [f"{names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {note}" for note, names in notes.items()]
    return replace(concatenate(table for _, table in tables), notes=tuple(named))
