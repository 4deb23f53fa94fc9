"""The check that keeps 32-bit floats from degrading a result silently."""

import jax


def require_x64() -> None:
    """Raise unless JAX is set to 64-bit floats."""
    if not jax.config.read("jax_enable_x64"):
        raise RuntimeError(
            'tndisc needs 64-bit floats: call jax.config.update("jax_enable_x64", True) first, or set JAX_ENABLE_X64=1.'
        )
