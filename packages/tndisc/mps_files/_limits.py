"""Limits on what is read, so that a wrong or damaged file is refused before it fills the memory."""

import math
from collections.abc import Iterable

MAX_SITES = 10_000
MAX_ENTRIES = 2**27  # of one state's dense tensors: 2 GiB if complex, or 250 sites at a bond dimension of 512


def check_sites(sites: int) -> None:
    if not 1 <= sites <= MAX_SITES:
        raise ValueError(f"an MPS must have 1 to {MAX_SITES:,} tensors, and this one has {sites:,}")


def check_shapes(shapes: Iterable[Iterable[int]]) -> None:
    if (entries := sum(math.prod(map(int, shape)) for shape in shapes)) > MAX_ENTRIES:
        raise ValueError(
            f"its dense tensors hold {entries:,} numbers and the limit is {MAX_ENTRIES:,}; "
            "truncate the state to a smaller bond dimension"
        )
