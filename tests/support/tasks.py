"""Small classification tasks whose right answers are known without any training."""

import numpy as np

from tndisc import shots


def noisy_neel(seed=0, *, sites=4, count=400, disorder=(0.03, 0.5), labels=("AFM", "PM"), basis="z"):
    """Néel strings with each bit flipped at a rate, which is also the param."""
    rng = np.random.default_rng(seed)
    tables = []
    for rate, label in zip(disorder, labels or [None] * len(disorder), strict=True):
        neel = (np.arange(sites) + rng.integers(2, size=(count, 1))) % 2
        tables.append(shots.from_arrays(neel ^ (rng.random(neel.shape) < rate), basis, label=label, param=rate))
    return shots.concatenate(tables)


def patterns(**by_label):
    """Twenty shots of one string for each label, such as a="zy:01"."""
    parts = {label: text.split(":") for label, text in by_label.items()}
    return shots.concatenate(
        [shots.from_arrays([list(map(int, bits))], basis, counts=20, label=k) for k, (basis, bits) in parts.items()]
    )


CELLS = {
    "ferro": [[0]],
    "rows": [[0], [1]],
    "columns": [[0, 1]],
    "even": [[0, 1], [1, 0]],
    "odd": [[1, 0], [0, 1]],
}


def tiled(cell, shape=(6, 6), *, misread=0.04, count=200, seed=0, **columns):
    """Snapshots in z of one of the `CELLS`, repeated from the top left corner, with bits misread at this rate."""
    order = np.tile(CELLS[cell], shape)[: shape[0], : shape[1]]
    return shots.from_arrays(order ^ (np.random.default_rng(seed).random((count, *shape)) < misread), "z", **columns)
