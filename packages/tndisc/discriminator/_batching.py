"""Many calls of one function as a `vmap`, sharded across JAX's devices."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import numpy as np

from tndisc._common.compiling import quick_jit
from tndisc._common.threads import locked_cache

T = TypeVar("T")


def stack_trees(trees: Sequence[T]) -> T:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def unstack_trees(tree: T) -> list[T]:
    leaves, structure = jax.tree.flatten(tree)
    return [jax.tree.unflatten(structure, parts) for parts in zip(*map(np.asarray, leaves), strict=True)]


@locked_cache
def _sharded(function: Callable[..., Any], devices: tuple[Any, ...]) -> Callable[..., Any]:
    def batched(*arguments: Any) -> Any:
        if len(jax.tree.leaves(arguments)[0]) > 1:
            return jax.vmap(function)(*arguments)
        # A device with one call does the arithmetic of a call alone. A vmap over one would round differently.
        return jax.tree.map(lambda x: x[None], function(*jax.tree.map(lambda x: x[0], arguments)))

    if len(devices) > 1:
        split = jax.sharding.PartitionSpec("cells")
        mesh = jax.sharding.Mesh(np.array(devices), "cells")
        return quick_jit(jax.shard_map(batched, mesh=mesh, in_specs=split, out_specs=split, check_vma=False))
    return quick_jit(batched)


def batch_map(function: Callable[..., T], arguments: Sequence[tuple[Any, ...]]) -> list[T]:
    """`[function(*each) for each in arguments]`, with calls of one shape as one `vmap` across JAX's devices.

    The function is compiled once for each shape, so pass the same function object each time.
    """
    groups = defaultdict(list)
    for index, each in enumerate(arguments):
        leaves, structure = jax.tree.flatten(each)
        groups[structure, tuple((np.shape(leaf), np.asarray(leaf).dtype) for leaf in leaves)].append(index)
    results: dict[int, T] = {}
    for members in groups.values():
        if len(members) == 1:  # a vmap over one call would only take longer to trace
            results[members[0]] = jax.device_get(quick_jit(function)(*arguments[members[0]]))
            continue
        devices = tuple(jax.local_devices()[: len(members)])
        padded = members + members[-1:] * (-len(members) % len(devices))
        outputs = _sharded(function, devices)(*stack_trees([arguments[index] for index in padded]))
        results.update(zip(padded, unstack_trees(outputs), strict=True))
    return [results[index] for index in range(len(arguments))]


def _converted(tree: T, real: type, complex_: type) -> T:
    kinds = {"f": real, "c": complex_, "i": np.int32, "b": bool}
    return jax.tree.map(lambda leaf: np.asarray(leaf, kinds[np.asarray(leaf).dtype.kind]), tree)


def in_single_precision(function: Callable[..., T], *arguments: Any, **static: Any) -> T:
    """The call in 32-bit floats, with its result in 64. It is faster, and errors of 1e-7 are far below shot noise."""
    with jax.enable_x64(False):
        result = function(*_converted(arguments, np.float32, np.complex64), **static)
    return _converted(result, np.float64, np.complex128)
