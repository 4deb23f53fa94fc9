"""The slope of a circuit's response in the field, by `jax.grad` through the infinite ground state."""

import jax

from tndisc import discriminator, imps, tn_core

jax.config.update("jax_enable_x64", True)
key = jax.random.key(0)
gates = discriminator.layered_gates(key, 6, 2)  # any circuit will do, or a model from study.load_model


@jax.jit
def response(h: float) -> jax.Array:
    chain = tn_core.tfim(h)
    state = imps.ground_state(chain, 4, key, tolerance=1e-8).state
    return discriminator.probabilities(gates, imps.window(imps.symmetrize(state, chain), 6))[1]


slope = jax.jit(jax.grad(response))
for h in 0.7, 1.3:
    difference = (response(h + 1e-3) - response(h - 1e-3)) / 2e-3
    print(f"h = {h}: gradient {slope(h):.7f}, finite difference {difference:.7f}")
