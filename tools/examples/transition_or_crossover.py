"""Two chains whose shots change along h. One has a transition, and the other only a crossover.

With a folder as its argument, it also saves the figures that docs/examples.md shows.
"""

import sys
from pathlib import Path

import numpy as np

from tndisc import report, study
from tndisc.runtime import start_jax

start_jax()
for chain, fields in (("xy", np.linspace(0.3, 1.7, 15)), ("tilted-ising", np.linspace(0.2, 3, 15))):
    fixed = {"b": 0.1} if chain == "tilted-ising" else {}
    shots = study.sample(chain, [{"h": h, **fixed} for h in fields], window=16)
    found = study.discover(shots)
    for boundary in found.transitions:
        print(f"{chain}: {boundary.verdict} at {boundary.value:.3f} ({boundary.low:.3f} to {boundary.high:.3f})")

    for folder in sys.argv[1:]:
        files = report.render(study.discovery_results(found))
        for figure in ["information", "correlation-length"] + ["typical-shots"] * (chain == "xy"):
            Path(folder, f"{chain}-{figure}.svg").write_bytes(files[f"figures/{figure}.svg"])
