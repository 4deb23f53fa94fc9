"""JAX as the command line wants it."""

from tndisc.runtime import start_jax

__all__ = ["start_jax"]
