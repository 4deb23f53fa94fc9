"""From a shot file to two models, their responses under one `vmap`, a gradient and a circuit.

Make the file with: tndisc sample --hamiltonian tfim --param h=0.1,10 --out shots.csv
"""

from pathlib import Path

import jax

from tndisc import discriminator, shots, study, tn_core

jax.config.update("jax_enable_x64", True)
data = shots.read("shots.csv", label_ranges={"AFM": (0, 0.5), "PM": (2, 20)})
short, long = (study.train(data, chi=2, max_gates=gates) for gates in (8, 14))
[paramagnet] = study.ground_windows([tn_core.tfim(2.0)], data.sites)  # an entangled state that neither has seen


def response(model: study.Model) -> jax.Array:
    return discriminator.probabilities(model, paramagnet)[1]  # the chance that one run answers PM


print("responses:", jax.vmap(response)(study.stack_models([short, long])))
print("slopes in the readout's angles:", jax.grad(response)(long).gates.readout.first)
Path("classifier.qasm").write_text(study.export(long, "qasm"))
