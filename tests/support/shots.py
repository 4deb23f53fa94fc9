"""Shots with no symmetry, and ways to write and compare them."""

from collections import Counter

import numpy as np

BITS = np.random.default_rng(7).integers(0, 2, (14, 11))
BITS[0] = [0, 1, 1, 0, 1, 0, 0, 0, 1, 1, 0]
PATTERN = BITS[0].tolist()


def write(folder, content, name="shots.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def rows_of(shots):
    """Each row as (label, param, bases, bits, count), in order."""
    rows = len(shots.bits)
    labels = [""] * rows if shots.labels is None else shots.labels.tolist()
    params = [None] * rows if shots.params is None else [None if np.isnan(p) else p for p in shots.params.tolist()]
    bases = ["".join("zxy"[code] for code in row) for row in shots.bases]
    bits = ["".join(map(str, row)) for row in shots.bits]
    return list(zip(labels, params, bases, bits, shots.counts.tolist(), strict=True))


def multiset(shots):
    counter = Counter()
    for *row, count in rows_of(shots):
        counter[tuple(row)] += count
    return +counter
