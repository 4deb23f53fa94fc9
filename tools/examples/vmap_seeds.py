"""A batch study by `vmap`: how often a single start of Algorithm 1 finds the best tensors."""

import jax
import numpy as np

from tndisc import discriminator, study, tn_core

jax.config.update("jax_enable_x64", True)

shots = study.sample("tfim", [{"h": 0.1}, {"h": 10.0}], labels=["AFM", "PM"])
states, labels = tn_core.product_states(shots.bases, shots.bits), np.searchsorted(shots.classes, shots.labels)
examples = discriminator.from_shots(states, labels, weights=shots.counts)

keys = jax.random.split(jax.random.key(0), 32)
costs = np.asarray(jax.vmap(lambda key: discriminator.train_tensors(examples, 4, key, restarts=1).value)(keys))
print(f"lowest cost {costs.min():.3f}, reached by {np.sum(costs < costs.min() + 0.01)} of {len(keys)} starts")
