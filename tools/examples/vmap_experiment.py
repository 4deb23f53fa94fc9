"""The paper's whole experiment, from the Hamiltonian to the crossing, for 64 seeds and training fields at once."""

import jax
import numpy as np
import optax

from tndisc import discriminator, imps, stats, tn_core

jax.config.update("jax_enable_x64", True)
FIELDS, BASES, LABELS = np.linspace(0.5, 1.5, 9), np.repeat([[0] * 6, [1] * 6], 500, axis=0), np.repeat([0, 1], 1000)


def experiment(seed: jax.Array, ordered_field: jax.Array) -> jax.Array:
    keys, fields = jax.random.split(jax.random.key(seed), 5), jax.numpy.r_[ordered_field, 10.0, FIELDS]
    grounds = jax.vmap(lambda h: imps.ground_state(tn_core.tfim(h), 4, keys[0], restarts=1).state)(fields)
    windows = jax.vmap(lambda state, h: imps.window(imps.symmetrize(state, tn_core.tfim(h)), 6))(grounds, fields)
    bits = jax.vmap(tn_core.sample, (0, 0, None, None))(keys[1:3], jax.tree.map(lambda x: x[:2], windows), BASES, 1000)
    examples = discriminator.from_shots(tn_core.product_states(BASES, bits).reshape(-1, 6, 2), LABELS, max_distinct=128)
    tensors = discriminator.train_tensors(examples, 2, keys[3], restarts=4, steps=60, optimizer=optax.adam(0.01))
    gates = discriminator.fit_gates(tensors.point, discriminator.layered_gates(keys[4], 6, 2)).point
    response = discriminator.probabilities(discriminator.tune_angles(gates, examples).point, windows)
    return stats.linear_crossing(FIELDS, response[2:, 1])  # the first two fields trained it, and the rest are the scan


if __name__ == "__main__":
    print("crossings:", jax.jit(jax.vmap(experiment))(np.arange(64), np.linspace(0.1, 0.6, 64)).round(2))
