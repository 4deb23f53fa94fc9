"""The paper's whole experiment, from the Hamiltonian to the crossing, for 64 seeds and training fields at once."""

import jax
import numpy as np
import optax

from tndisc import discriminator, imps, stats, tn_core

jax.config.update("jax_enable_x64", True)
FIELDS, BASES = np.linspace(0.5, 1.5, 9), np.repeat([[0] * 6, [1] * 6], 500, axis=0)  # half in z, half in x


def experiment(seed: jax.Array, ordered_field: jax.Array) -> jax.Array:
    def window(h: jax.Array) -> tn_core.Window:  # six sites of the infinite ground state
        state = imps.ground_state(chain := tn_core.tfim(h), 4, keys[0], restarts=1, tolerance=1e-4).state
        return imps.window(imps.symmetrize(state, chain), 6)

    keys, fields = jax.random.split(jax.random.key(seed), 5), jax.numpy.array([ordered_field, 10.0])
    bits = jax.vmap(lambda key, h: tn_core.sample(key, window(h), BASES, 1000))(keys[1:3], fields)
    states = tn_core.product_states(BASES, bits).reshape(2000, 6, 2)
    examples = discriminator.from_shots(states, np.repeat([0, 1], 1000), max_distinct=128)
    tensors = discriminator.train_tensors(examples, 2, keys[3], restarts=4, steps=60, optimizer=optax.adam(0.01))
    gates = discriminator.fit_gates(tensors.point, discriminator.layered_gates(keys[4], 6, 2)).point
    gates = discriminator.tune_angles(gates, examples).point  # Algorithm 2, from the tensors of Algorithm 1
    return stats.linear_crossing(FIELDS, discriminator.probabilities(gates, jax.vmap(window)(FIELDS))[:, 1])


if __name__ == "__main__":
    crossings = jax.jit(jax.vmap(experiment))(np.arange(64), np.linspace(0.1, 0.6, 64))
    print(f"median crossing {np.nanmedian(crossings):.3f}, in {np.isfinite(crossings).sum()} of 64 experiments")
