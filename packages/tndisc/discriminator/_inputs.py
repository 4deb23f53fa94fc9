"""Inputs and labelled examples, laid out so that what shots share is contracted once."""

import dataclasses
from collections.abc import Sequence
from typing import Any, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Inexact, Int

from tndisc._common.checks import require_count
from tndisc._common.tracing import is_traced
from tndisc.shots import Shots
from tndisc.tn_core import Window, density_matrix, product_states

from ._channels import PAULIS
from ._pauli_mpo import PauliMPO, of_expectations, of_windows

_CHUNK_SITES = 2**16  # rows × sites contracted at once, which bounds the memory of a gradient
_SHORT_SITES = 8


class ShotBatch(eqx.Module):
    """Product states, as Bloch vectors of their distinct halves. `pack` makes one.

    The bond state runs forwards through the right half and the class effects run backwards through the left half;
    a row is then one dot product. The paper's 128 distinct shots have only 16 distinct halves a side.
    """

    left: Float[Array | np.ndarray, "chunks lefts left_sites paulis"]
    right: Float[Array | np.ndarray, "chunks rights right_sites paulis"]
    index: Int[Array | np.ndarray, "chunks chunk_rows 2"]
    rows: int = eqx.field(static=True)


class Expectations(eqx.Module):
    """Short windows of entangled states, as the expectation of every Pauli string, the last site most significant.

    Contracting these costs as little as shots do, whatever the bond dimension of the states.
    """

    values: Float[Array | np.ndarray, "rows 4**sites"]
    sites: int = eqx.field(static=True)
    is_real: bool = eqx.field(static=True)


Inputs = ShotBatch | Expectations | PauliMPO | Window


class Examples(eqx.Module):
    """Labelled inputs. `from_shots` and `from_states` make them.

    Attributes:
        inputs: Distinct product states, or windows of entangled states.
        weights: How many shots are this input with this label.
        held_out: How many of those are set aside to choose between circuits.
    """

    inputs: Inputs
    weights: Float[Array | np.ndarray, "rows classes"]
    held_out: Float[Array | np.ndarray, "rows classes"]

    @property
    def n_classes(self) -> int:
        return self.weights.shape[-1]

    @property
    def window(self) -> int:
        return window_of(self.inputs)

    @property
    def is_real(self) -> bool:
        """Whether a real model can tell apart all that a complex one can."""
        if isinstance(self.inputs, ShotBatch):
            return self.inputs.left.shape[-1] == 3
        if isinstance(self.inputs, Expectations | PauliMPO):
            return self.inputs.is_real
        return not np.issubdtype(self.inputs.tensors.dtype, np.complexfloating)


def window_of(inputs: Inputs) -> int:
    if isinstance(inputs, ShotBatch):
        return inputs.left.shape[-2] + inputs.right.shape[-2]
    return inputs.sites if isinstance(inputs, Expectations) else inputs.length


def paulis_of(inputs: Inputs) -> int:
    """How many Pauli components the inputs have. Even a real entangled state has Y-Y correlations."""
    return inputs.left.shape[-1] if isinstance(inputs, ShotBatch) else 4


def bloch_vectors(states: Inexact[Array | np.ndarray, "*batch 2"]) -> Float[Array | np.ndarray, "*batch paulis"]:
    """<σ_μ> of each one-site state, without Y for a real array."""
    used = PAULIS if np.issubdtype(states.dtype, np.complexfloating) else PAULIS[:3].real
    outer = states.conj()[..., :, None] * states[..., None, :]
    return (outer.reshape(*states.shape[:-1], 4) @ used.reshape(-1, 4).T).real


def _bucket(size: int) -> int:
    """The next of 8, 12, 16, 24, 32, …: data sets of about one size then share a trace."""
    power = max(8, 1 << (size - 1).bit_length())
    return power * 3 // 4 if 8 < size <= power * 3 // 4 else power


def distinct_rows(rows: np.ndarray) -> tuple[Int[np.ndarray, " distinct"], Int[np.ndarray, " rows"]]:
    """The first index of each distinct row, and which of them each row is."""
    flat = np.ascontiguousarray(rows.reshape(len(rows), -1) + 0)  # adding 0 turns -0.0 into 0.0
    return np.unique(flat.view(f"V{flat.shape[1] * flat.itemsize}")[:, 0], return_index=True, return_inverse=True)[1:]


def _checked(states: ArrayLike | Shots) -> Inexact[Array | np.ndarray, "rows sites 2"]:
    """The states as an array. Only the shape of a traced one can be checked, and only its type says if it is real."""
    if isinstance(states, Shots):
        if states.lost is not None and states.lost.any():
            raise ValueError("A shot with a lost site is no product state: drop those with shots.without_lost.")
        states = product_states(states.bases, states.bits)
    array = jnp.asarray(states) if is_traced(states) else np.asarray(states)
    if array.ndim != 3 or array.shape[2] != 2 or array.shape[1] < 2 or not len(array):
        raise ValueError(f"Product states must have shape [rows ≥ 1, sites ≥ 2, 2]; got {list(array.shape)}.")
    if is_traced(array):
        return array
    if not np.allclose(np.sum(np.abs(array) ** 2, axis=-1), 1):
        raise ValueError("The two amplitudes of each site must have unit norm.")
    return array if array.imag.any() else array.real.astype(float)


def pack(states: Shots | Inexact[ArrayLike, "rows sites 2"]) -> ShotBatch:
    """A shot table, or product states given by their amplitudes, as a batch. Rows share work unless traced."""
    bloch = bloch_vectors(_checked(states))
    return one_row_each(bloch) if is_traced(bloch) else _pack(np.asarray(bloch))


def one_row_each(bloch: Float[Array | np.ndarray, "rows sites paulis"]) -> ShotBatch:
    """A batch made without looking for equal halves, whose number would change its shape."""
    left, right = jnp.split(bloch[None], [bloch.shape[1] // 2], axis=2)
    return ShotBatch(left, right, jnp.tile(jnp.arange(len(bloch))[None, :, None], 2), len(bloch))


def _pack(bloch: Float[np.ndarray, "rows sites paulis"]) -> ShotBatch:
    rows, sites = bloch.shape[:2]
    chunks = -(-rows * sites // _CHUNK_SITES)
    bloch = np.pad(bloch, [(0, -rows % chunks), (0, 0), (0, 0)], mode="edge").reshape(chunks, -1, *bloch.shape[1:])
    halves, index = [], []
    for half in np.split(bloch, [sites // 2], axis=2):
        found = [distinct_rows(chunk) for chunk in half]
        width = _bucket(max(len(first) for first, _ in found))
        halves.append(np.stack([chunk[np.resize(first, width)] for chunk, (first, _) in zip(half, found, strict=True)]))
        index.append(np.stack([which for _, which in found]))
    return ShotBatch(halves[0], halves[1], np.stack(index, axis=-1).astype(np.int32), rows)


def _class_weights(labels: ArrayLike, weights: ArrayLike | None, rows: int, n_classes: int | None) -> Any:
    if is_traced(labels, weights):
        import chex  # slow to load

        if n_classes is None and is_traced(labels):
            raise ValueError("Traced labels do not show how many classes there are: give n_classes.")
        labels, weights = (
            jnp.asarray(labels) if n_classes else np.asarray(labels),
            jnp.asarray(jnp.ones(rows) if weights is None else weights),
        )
        chex.assert_shape(
            [labels, weights], (rows,), exception_type=ValueError, custom_message="One label and weight an input."
        )
        return jax.nn.one_hot(labels, n_classes or int(labels.max()) + 1) * weights[:, None]
    labels = np.asarray(labels)
    weights = np.ones(rows) if weights is None else np.asarray(weights, float)
    if labels.shape != (rows,) or weights.shape != (rows,):
        raise ValueError(f"Expected {rows} labels and weights, one an input; got {labels.shape} and {weights.shape}.")
    if labels.dtype.kind not in "iu" or labels.min() < 0 or (n_classes is not None and labels.max() >= n_classes):
        raise ValueError("Labels must be class numbers, from 0 to one less than the number of classes.")
    if not np.all(np.isfinite(weights) & (weights >= 0)):
        raise ValueError("Weights must be finite and not negative.")
    if n_classes is None and len(np.unique(labels)) < 2:
        raise ValueError("All examples are of a single class: telling phases apart takes at least two.")
    return np.eye(n_classes or labels.max() + 1)[labels] * weights[:, None]


def merged(bloch: Float[np.ndarray, "rows sites paulis"], *tables: Float[np.ndarray, "rows classes"]) -> Examples:
    first, which = distinct_rows(bloch)
    sums = np.zeros((len(tables), _bucket(len(first)), tables[0].shape[1]))
    for total, table in zip(sums, tables, strict=True):
        np.add.at(total, which, table)
    return Examples(_pack(bloch[np.pad(first, (0, sums.shape[1] - len(first)), mode="edge")]), *sums)


def _merged_at_fixed_shape(
    bloch: Float[Array, "rows sites paulis"], tables: Float[Array, "2 rows classes"], size: int | None
) -> Examples:
    """`merged` for traced arrays, with `size` rows. If more are distinct, the weights are NaN: none is lost quietly."""
    if size is None:
        return Examples(one_row_each(bloch), *tables)
    _, first, which = jnp.unique(
        jax.lax.stop_gradient(bloch), return_index=True, return_inverse=True, axis=0, size=size
    )
    sums = jnp.zeros((2, size, tables.shape[-1])).at[:, which.ravel()].add(tables)
    return Examples(one_row_each(bloch[first]), *jnp.where(which.max() < size, sums, jnp.nan))


def from_shots(
    states: Shots | Inexact[ArrayLike, "rows sites 2"],
    labels: Int[ArrayLike, " rows"] | None = None,
    *,
    weights: Float[ArrayLike, " rows"] | None = None,
    held_out: Bool[ArrayLike, " rows"] | None = None,
    n_classes: int | None = None,
    max_distinct: int | None = None,
) -> Examples:
    """Examples from a shot table, or from product states (see `tn_core.product_states`). Equal states merge.

    Works under `jit` and `vmap`, where traced states merge only if `max_distinct` fixes the shape of the result.

    Args:
        labels: The class of each row, counted from 0. A table has its own, in the order of its `classes`; its rows
            with no label get no weight.
        weights: How many shots each row stands for. A table has its counts.
        held_out: The rows of the validation split, which `search_circuit` uses to choose between its results.
        n_classes: The number of classes, where the labels may not show them all.
        max_distinct: For traced states, the most that can differ: 128 for six sites in two bases. Training then costs
            as much as that many rows. If there are more, every weight is NaN.
    """
    if max_distinct is not None:
        require_count("max_distinct", max_distinct)
    if isinstance(states, Shots):
        weights = states.counts if weights is None else weights
        if labels is None and states.labels is not None and states.classes:
            labels, weights = np.searchsorted(states.classes, states.labels), weights * (states.labels != "")
    if labels is None:
        raise ValueError("The shots have no labels: give the class of each row.")
    bloch = bloch_vectors(_checked(states))
    table = _class_weights(labels, weights, len(bloch), n_classes)
    xp = jnp if is_traced(bloch, table, held_out) else np
    aside = table * xp.asarray(False if held_out is None else held_out, bool)[..., None]
    if xp is np:
        return merged(np.asarray(bloch), table, aside)
    return _merged_at_fixed_shape(jnp.asarray(bloch), jnp.stack([table, aside]), max_distinct)


def unpack(batch: ShotBatch) -> Float[np.ndarray, "rows sites paulis"]:
    """The Bloch vectors of every row."""
    chunks, index = np.arange(len(batch.index))[:, None], np.asarray(batch.index)
    halves = np.asarray(batch.left)[chunks, index[..., 0]], np.asarray(batch.right)[chunks, index[..., 1]]
    return np.concatenate(halves, axis=2).reshape(-1, window_of(batch), paulis_of(batch))[: batch.rows]


def stack_windows(windows: Sequence[Window]) -> Window:
    """Windows of one length as a stack, padded to the largest bond dimension."""
    if len({window.tensors.shape[0] for window in windows}) != 1:
        raise ValueError("Expected one or more windows, all of the same length.")
    bond = max(window.boundary.shape[0] for window in windows)
    xp = jnp if is_traced(windows) else np

    def padded(window: Window) -> tuple[np.ndarray, np.ndarray]:
        extra = (0, bond - window.boundary.shape[0])
        return xp.pad(window.tensors, [(0, 0), extra, (0, 0), extra]), xp.pad(window.boundary, [extra, extra])

    return Window(*jax.tree.map(lambda *arrays: xp.stack(arrays), *map(padded, windows)))


def _expectations(windows: Window) -> Expectations:
    xp = jnp if is_traced(windows) else np
    rest = xp.asarray(jax.vmap(density_matrix)(windows))[:, None]
    is_real = not np.iscomplexobj(rest)
    for _ in range(windows.length):
        half = rest.shape[-1] // 2
        blocks = rest.reshape(len(rest), -1, 2, half, 2, half)
        rest = xp.einsum("spiajb,mji->smpab", blocks, PAULIS).reshape(len(rest), -1, half, half)
    return Expectations(rest[..., 0, 0].real, windows.length, is_real)


def from_states(
    windows: Sequence[Window], labels: Int[ArrayLike, " rows"], *, weights: Float[ArrayLike, " rows"] | None = None
) -> Examples:
    """Examples from windows of entangled states, finite (`tn_core.window`) or infinite (`imps.window`)."""
    table = _class_weights(labels, weights, len(windows), None)
    stacked = stack_windows(windows)
    return Examples(_expectations(stacked) if stacked.length <= _SHORT_SITES else stacked, table, 0 * table)


def compressed(inputs: Inputs) -> PauliMPO:
    """Entangled states in the form that long windows train on. It changes shapes, so it cannot be traced."""
    if isinstance(inputs, ShotBatch):
        raise TypeError("Expected entangled states, as from `from_states`, but got shots.")
    if isinstance(inputs, Expectations):
        return of_expectations(inputs.values, inputs.is_real)
    return of_windows(inputs) if isinstance(inputs, Window) else inputs


def central_sites(inputs: Inputs, sites: int) -> Inputs:
    """The inputs on at most so many sites in the middle of the window. `Expectations` are short, and stay whole."""
    if (length := window_of(inputs)) <= sites or isinstance(inputs, Expectations):
        return inputs
    first = length // 2 - sites // 2
    if isinstance(inputs, ShotBatch):
        left, right = inputs.left[:, :, first:], inputs.right[:, :, : sites - sites // 2]
        return dataclasses.replace(inputs, left=left, right=right)
    if isinstance(inputs, PauliMPO):
        return inputs.segment(first, first + sites)

    def trace_out(boundary: Array, tensor: Array) -> tuple[Array, None]:
        return jnp.einsum("rxiy,ryz,rwiz->rxw", tensor, boundary, tensor.conj()), None

    rest = inputs.tensors[:, first + sites :].swapaxes(0, 1)
    start = inputs.boundary.astype(jnp.result_type(rest, inputs.boundary))
    return Window(inputs.tensors[:, first : first + sites], jax.lax.scan(trace_out, start, rest, reverse=True)[0])


def short_states(examples: Examples, sites: int) -> list[Examples]:
    """The central sites of long windows of states, as `Expectations`; or nothing, for any other examples."""
    if not isinstance(examples.inputs, Window | PauliMPO) or examples.window <= _SHORT_SITES:
        return []
    short = cast(Window | PauliMPO, central_sites(examples.inputs, sites))
    inputs = (
        _expectations(short) if isinstance(short, Window) else Expectations(short.expectations(), sites, short.is_real)
    )
    return [dataclasses.replace(examples, inputs=inputs)]
