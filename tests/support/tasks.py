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
