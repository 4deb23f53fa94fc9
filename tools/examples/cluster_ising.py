"""Three phases of the cluster-Ising chain, told apart in a single run, and the transition between two of them."""

import numpy as np

from tndisc import study, tn_core
from tndisc.discriminator import probabilities
from tndisc.runtime import start_jax

start_jax()

# (h, j) of -ΣZXZ - j ΣZZ - h ΣX. The model never sees the second set.
TRAINING = {"SPT": (0.2, 0.2), "paramagnet": (4.0, 0.2), "ferromagnet": (0.2, 4.0)}
UNSEEN = {"SPT": (0.1, 0.3), "paramagnet": (6.0, 0.5), "ferromagnet": (0.5, 6.0)}


def ground_states(points: dict[str, tuple[float, float]]) -> dict[str, tn_core.Window]:
    chains = [tn_core.cluster_ising(h, j=j) for h, j in points.values()]
    return dict(zip(points, study.ground_windows(chains, 6), strict=True))


model = study.train_on_states(ground_states(TRAINING), chi=4, effort=0.3)
print(f"{model.gates.two_qubit_gates} two-qubit gates a run")
for phase, state in ground_states(UNSEEN).items():
    print(f"{phase}: right with probability {probabilities(model, state)[model.classes.index(phase)]:.3f}")

sweep = study.Sweep("cluster-ising", "h", np.linspace(0.5, 1.5, 11), fixed={"j": 0.0})
scan = study.scan(model, sweep)
print(f"The {scan.response_class} takes over at h = {scan.transition.value:.2f} (exactly: 1)")
