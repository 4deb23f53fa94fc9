"""A batch study by `vmap`: how often a single start of Algorithm 1 finds the best tensors."""

import jax
import numpy as np

from tndisc import discriminator, study

jax.config.update("jax_enable_x64", True)

examples = discriminator.from_shots(study.sample("tfim", [{"h": 0.1}, {"h": 10.0}], labels=["AFM", "PM"]))

keys = jax.random.split(jax.random.key(0), 32)
costs = np.asarray(jax.vmap(lambda key: discriminator.train_tensors(examples, 4, key, restarts=1).value)(keys))
print(f"lowest cost {costs.min():.3f}, reached by {np.sum(costs < costs.min() + 0.01)} of {len(keys)} starts")
