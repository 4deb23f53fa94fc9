"""The phase diagram of Cong's chain, from a circuit trained on one state of each phase. It writes runs/cong."""

import numpy as np

from tndisc import report, study, tn_core
from tndisc.runtime import start_jax

start_jax()

# (h1, h2) of -ΣZXZ - h1 ΣX - h2 ΣXX
TRAINING = {"SPT": (0.5, -0.3), "paramagnet": (0.8, 0.8), "antiferromagnet": (0.5, -1.5)}

windows = study.ground_windows([tn_core.cong(*point) for point in TRAINING.values()], 6)
model = study.train_on_states(dict(zip(TRAINING, windows, strict=True)), chi=4)

grid = study.Grid("cong", {"h1": np.linspace(0, 1.6, 21), "h2": np.linspace(-1.6, 1.6, 21)})
diagram = study.scan(model, grid)
results = study.phase_diagram_results(model, diagram)
study.write_folder("runs/cong", results, report.render(results))

for (h1, h2), (below, above) in diagram.boundaries:
    if h1 == 0:  # free fermions put the transitions at h2 = -1 and 1
        print(f"At h1 = 0 the answer changes from {model.classes[below]} to {model.classes[above]} at h2 = {h2:.2f}")
