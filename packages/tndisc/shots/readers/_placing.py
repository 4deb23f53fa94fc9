"""Which column of a file is which site, and where the sites are."""

from dataclasses import replace
from math import isqrt

import numpy as np
from jaxtyping import Int

from tndisc.lattice import Lattice

from .._options import Options, ask
from ._block import Block


def kept_columns(block: Block, options: Options) -> slice | Int[np.ndarray, " sites"]:
    """The file's column for each site: by `site_order`, and then cut to the range `sites`."""
    order = _order(block, options)
    start, stop = options.sites or (0, None)
    if start >= len(order) or (stop or 0) > len(order):
        raise ValueError(f"the site range {start}:{stop or ''} does not fit in its {len(order)} sites")
    return order[start:stop] if options.site_order else slice(start, stop)


def _order(block: Block, options: Options) -> Int[np.ndarray, " sites"]:
    columns = np.arange(block.outcomes.shape[1])
    if options.site_order == "folded":  # the first site, the last, the second, the last but one, ...
        return np.concatenate([columns[::2], columns[1::2][::-1]])
    if options.site_order == "snake":  # every other row backwards
        if (lattice := _fitted(block.lattice, len(columns), options)).rows == 1:
            raise ValueError(f"a snake runs along the rows of a lattice; give those with {ask('shape', '4x4')}")
        grid = lattice.grid
        grid[1::2] = grid[1::2, ::-1]
        return grid.ravel()
    if options.site_order is None:
        return columns
    if (order := np.array(options.site_order)).max() >= len(columns):
        raise ValueError(f"site_order names column {order.max()}, but its columns are 0 to {len(columns) - 1}")
    return order


def lattice_of(block: Block, options: Options) -> Lattice:
    """Where the kept sites are: as the options say, or else the file, or else along a chain."""
    width = block.outcomes.shape[1]
    kept, stated = np.arange(width)[kept_columns(block, options)], block.lattice
    if stated and len(kept) < width:
        whole_rows = not (options.site_order or kept[0] % stated.columns or len(kept) % stated.columns)
        if not (whole_rows or options.shape):
            raise ValueError(
                f"its sites form a {stated} lattice, and those kept are not whole rows of it; give their shape with "
                + ask("shape", "ROWSxCOLUMNS")
            )
        stated = replace(stated, rows=len(kept) // stated.columns) if whole_rows else None
    lattice = _fitted(stated, len(kept), options)
    if options.diagonal and lattice.rows == 1:
        raise ValueError(f"a chain has no diagonal; give the lattice's rows and columns with {ask('shape', '4x4')}")
    if lattice.rows == 1:
        return Lattice(1, lattice.columns)
    return lattice if options.diagonal is None else replace(lattice, diagonal=options.diagonal)


def _fitted(stated: Lattice | None, sites: int, options: Options) -> Lattice:
    if options.shape is None:
        return stated or Lattice(1, sites)
    lattice = Lattice(isqrt(sites), isqrt(sites)) if options.shape == "square" else options.shape
    if lattice.sites != sites:
        fits = " or ".join(map(str, lattices_of(sites)[:3]))
        what = "is square" if options.shape == "square" else f"{lattice} has {lattice.sites:,} sites"
        raise ValueError(f"the shape {what}, but its shots have {sites:,} sites" + f", as {fits} would" * bool(fits))
    if stated is None or lattice.rows == 1 or stated.rows == 1:
        return lattice
    if stated.shape != lattice.shape:
        raise ValueError(f"the shape is given as {lattice}, but its sites form a {stated} lattice; leave shape out")
    return lattice if lattice.diagonal else stated


def lattices_of(sites: int) -> list[Lattice]:
    """The lattices of so many sites with at least two rows, and no more rows than columns, the squarest first."""
    return [Lattice(rows, sites // rows) for rows in range(isqrt(sites), 1, -1) if sites % rows == 0]


def check_orientation(rows: int, columns: int, options: Options) -> list[str]:
    """Accept a bare matrix as one shot a row only where its transpose would be a long chain with very few shots."""
    shaped = options.shape.sites if isinstance(options.shape, Lattice) and not options.sites else None
    known = options.width or shaped or len(options.basis or "")
    if options.layout or columns == 1 or known == columns != rows or shaped not in (None, rows, columns):
        return []
    if options.shape == "square" and isqrt(rows) ** 2 != rows:
        return []
    fix = ask("layout", "shots-in-rows", "sites-in-rows")
    if rows <= columns or (columns > 32 and rows < 10 * columns) or known == rows:
        raise ValueError(f"its {rows:,} rows and {columns:,} columns could each be the shots or the sites; pass {fix}")
    return [f"read as {rows} shots of {columns} sites; to confirm or change that, pass {fix}."] if rows <= 256 else []
