"""From shots to a circuit, one line for each step that the paper names."""

import jax
import numpy as np

from tndisc import circuits, discriminator, imps, tn_core

jax.config.update("jax_enable_x64", True)
keys = jax.random.split(jax.random.key(0), 6)

grounds = tn_core.ground_states([tn_core.tfim(0.1), tn_core.tfim(10.0)], 32, keys[0])  # DMRG, with the parity term
bases = np.repeat([[0] * 6, [1] * 6], 1000, axis=0)  # half in z, half in x
bits = [tn_core.sample(key, tn_core.window(g.state, 6), bases, 2000) for key, g in zip(keys[1:3], grounds, strict=True)]
states = np.concatenate([tn_core.product_states(bases, each) for each in bits])
examples = discriminator.from_shots(states, np.repeat([0, 1], 2000))

tensors = discriminator.train_tensors(examples, 2, keys[3]).point  # Algorithm 1
compiled = discriminator.compile_tensors(tensors, 6, keys[4]).gates  # the diagonal gauge and greedy compilation
gates = discriminator.tune_angles(compiled, examples).point  # Algorithm 2
print(circuits.diagram(circuits.sequence_circuit(gates.sites.unstack()[0])))

for h in 0.5, 1.5:  # entangled input: six sites of the infinite chain
    chain = imps.ground_state(tn_core.tfim(h), 4, keys[5]).state
    print(f"h = {h}: P(PM) = {discriminator.probabilities(gates, imps.window(chain, 6))[1]:.3f}")
