"""What the results of neutral-atom machines share.

They give two images a shot. Before the evolution 1 is an atom and 0 an empty trap; after it 1 is the ground state
and 0 is a Rydberg atom (or none). The Rydberg state becomes bit 1.
"""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from ..._cells import EMPTY
from ..._limits import check_sites
from ..._options import Options, ask
from .._arrays import as_array
from .._block import Block
from .._coordinates import from_positions
from ._protocol import Document
from ._registers import in_z

Images = tuple[Sequence[int], Sequence[int]]

# Copies of a chain count as independent beyond both distances; the interaction falls as the sixth power.
_APART_METRES = 12e-6
_APART_SPACINGS = 2.5


def skipped_tasks(tasks: int, finished: int) -> list[str]:
    if not finished:
        raise ValueError("none of its tasks has finished; fetch the results and save them again")
    return [f"{tasks - finished} of its {tasks} tasks had not finished and were skipped."] if finished < tasks else []


def task_block(
    images: list[Images],
    failed: int,
    lattice: Document,
    chains: list[list[int]] | None,
    options: Options,
) -> Block:
    """One row for each chain of each shot, with EMPTY at its empty traps."""
    if not (images or lattice):
        raise ValueError("it holds no shots that succeeded")
    traps = len(lattice["filling"]) if lattice else len(images[0][0])
    check_sites(traps)
    pairs = as_array(images) if images else np.empty((0, 2, traps), np.int8)
    if pairs.shape[1:] != (2, traps) or not ((pairs == 0) | (pairs == 1)).all():
        raise ValueError(f"each shot must have two sequences of {traps} zeros and ones")
    before, after = pairs[:, 0], pairs[:, 1]
    filling = as_array(lattice["filling"]) == 1 if lattice else np.ones(traps, bool)
    positions = np.array(lattice["sites"], float).reshape(traps, -1) if lattice else None

    notes = [] if filling.all() else ["traps that the program leaves empty are not counted as sites."]
    if chains is None:
        chains = [list(range(traps))]
        if positions is not None and options.width != filling.sum() and len(copies := _copies(positions)) > 1:
            chains = copies
            notes.append(
                f"its atoms form {len(copies)} equal, distant groups, each read as a shot of its own; to keep them "
                f"together, pass {ask('width', int(filling.sum()))}."
            )
    chain_traps = as_array(chains)
    if (filling[chain_traps] != filling[chain_traps[0]]).any():
        raise ValueError("its parallel chains are filled differently")
    sites = chain_traps[:, filling[chain_traps[0]]]
    shape = None
    if positions is not None and not _in_line(positions[sites[0]]):
        as_listed = options.sites or options.site_order or getattr(options.shape, "rows", None) == 1
        if not as_listed and (found := from_positions(positions[sites[0]])):
            shape, order = found
            sites = sites[:, order]
        kind = f"a {shape} {'triangular ' * bool(shape.diagonal)}lattice" if shape and shape.rows > 1 else "a chain"
        how = f"by their coordinates they were read as {kind}" if shape else "the sites are in the order listed"
        notes.append(f"its atoms are not listed along one straight line; {how}.")

    outcomes = np.where(before == 1, 1 - after, EMPTY).astype(np.int8)[:, sites]
    outcomes[((before == 1) & ~filling)[:, chain_traps].any(axis=2)] = EMPTY  # a stray atom disturbs its chain
    outcomes = outcomes.reshape(-1, sites.shape[1])
    return in_z(Block(outcomes, values="bits", dropped=failed * len(chains), notes=notes, lattice=shape), options)


def _copies(positions: Float[np.ndarray, "traps axes"]) -> list[list[int]]:
    """The groups of three or more traps that are far apart and translates of each other; none if there are others."""
    if not 6 <= len(positions) <= 2000:
        return []
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    spacing = np.sort(distances, axis=1)[:, 1].max()
    near = distances < max(_APART_METRES, _APART_SPACINGS * spacing)
    groups, free = [], np.ones(len(positions), bool)
    while free.any():
        group = near[free.argmax()]
        while (grown := near[group].any(axis=0)).sum() > group.sum():
            group = grown
        groups.append(np.flatnonzero(group))
        free &= ~group
    shapes = [positions[group] - positions[group[0]] for group in groups]
    equal = all(s.shape == shapes[0].shape and np.allclose(s, shapes[0], rtol=0, atol=spacing / 20) for s in shapes)
    return [group.tolist() for group in groups] if equal and len(groups[0]) > 2 else []


def _in_line(positions: Float[np.ndarray, "sites axes"]) -> bool:
    path = np.linalg.norm(np.diff(positions, axis=0), axis=1).sum()
    return bool(path <= 1.001 * np.linalg.norm(positions[-1] - positions[0]))
