"""The phase diagram of the ANNNI chain, from a circuit trained on one state of each phase. It writes runs/annni."""

import numpy as np

from tndisc import report, study, tn_core
from tndisc.runtime import start_jax

start_jax()

# (h, kappa) of -ΣZZ + kappa ΣZIZ - h ΣX
TRAINING = {"ferromagnet": (0.3, 0.2), "paramagnet": (0.9, 0.5), "antiphase": (0.2, 0.8)}

windows = study.ground_windows([tn_core.annni(*point) for point in TRAINING.values()], 6)
model = study.train_on_states(dict(zip(TRAINING, windows, strict=True)), chi=4)

grid = study.Grid("annni", {"kappa": np.linspace(0, 1, 16), "h": np.linspace(0.1, 1.6, 16)})
diagram = study.scan(model, grid)
results = study.phase_diagram_results(model, diagram)
study.write_folder("runs/annni", results, report.render(results))

for (kappa, h), (below, above) in diagram.boundaries:
    if kappa == 0:  # the Ising chain, whose transition is at h = 1
        print(f"At kappa = 0 the answer changes from {model.classes[below]} to {model.classes[above]} at h = {h:.2f}")
