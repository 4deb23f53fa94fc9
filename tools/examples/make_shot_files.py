"""Write the folder shots/ that docs/guide.md starts from: a text file of Ising shots for each field and basis."""

from pathlib import Path

import numpy as np

from tndisc import study
from tndisc.runtime import start_jax

start_jax()
FIELDS = [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.5, 2.0, 3.0, 5.0]

folder = Path("shots")
folder.mkdir()
table = study.sample("tfim", [{"h": h} for h in FIELDS], bases=["z", "x"], shots=1000, sites=64, window=12)
for h in FIELDS:
    for code, basis in enumerate("zx"):
        part = table.take((table.params == h) & (table.bases[:, 0] == code))
        np.savetxt(folder / f"h={h}_{basis}.txt", np.repeat(part.bits, part.counts, axis=0), fmt="%d")
