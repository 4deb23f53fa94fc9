"""Counting what JAX compiles."""

from contextlib import contextmanager

import jax


@contextmanager
def compilations():
    """A list that gains an entry for each function that is lowered inside the block, eager operations included."""
    seen = []

    def listen(event, seconds, **details):
        if event.endswith("jaxpr_to_mlir_module_duration"):
            seen.append(details)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield seen
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
