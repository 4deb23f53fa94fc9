"""A trained model."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass, replace
from typing import Any

import jax
import msgspec
import numpy as np

from tndisc._common.schema import plain
from tndisc._common.tracing import is_traced
from tndisc.compile import ClassifierGates, GateSequence, stack
from tndisc.discriminator import Tensors
from tndisc.lattice import Patch
from tndisc.shots import Fingerprints, Shots

from .record import PatchRecord, ShotData, TrainingRecord


@dataclass(frozen=True, eq=False)
class Model:
    """A trained discriminator, and a pytree whose leaves are its angles and tensors.

    So `jit`, `grad` and optax take it as it is. The rest is static and compared by value, the qubits of its gates too.
    Two models therefore differ in structure, and `stack_models` is what joins them for `vmap`. A stack, and any other
    model without `info`, has its gates' qubits as integer leaves: differentiate that with `equinox.filter_grad`.

    Attributes:
        classes: The class names; class k is the label value k.
        gates: The classifier circuit, which needs no postselection.
        tensors: The tensors of Algorithm 1; `None` for a model made of a circuit alone.
        rivals: The circuits of other training runs, whose spread widens a transition's interval.
        info: `record` as plain JSON, with any keys of your own. docs/files.md lists ours.
        trained_on: Fingerprints of the shots that trained it, by which a scan leaves them out.
        held_out: A sample of the test split, on which a scan measures the response of each class.
        patch: For a lattice, the sites that it reads: qubit k is at `patch.places[k]`. `None` for a chain.
    """

    classes: tuple[str, ...]
    gates: ClassifierGates
    tensors: Tensors | None = None
    rivals: tuple[ClassifierGates, ...] = ()
    info: Mapping[str, Any] = field(default_factory=dict)
    trained_on: Fingerprints | None = None
    held_out: Shots | None = None
    patch: Patch | None = None

    def __post_init__(self) -> None:
        if len(set(self.classes)) != len(self.classes) or len(self.classes) != self.gates.n_classes:
            raise ValueError(f"the circuit has {self.gates.n_classes} classes, which {self.classes} does not name")
        if self.patch is not None and self.patch.sites != self.window:
            raise ValueError(
                f"the circuit reads {self.window} sites, but a {self.patch.shape} patch has {self.patch.sites}"
            )

    @property
    def record(self) -> TrainingRecord:
        """How it was made and how it scored."""
        return TrainingRecord.from_dict(self.info)

    def with_record(self, **fields: Any) -> "Model":
        """A copy whose record has these fields replaced."""
        return replace(self, info={**self.info, **TrainingRecord(**fields).to_dict()})

    def with_warnings(self, *warnings: str) -> "Model":
        """A copy whose record has these sentences added to the warnings about its training."""
        data = self.record.data or ShotData()
        return self.with_record(data=msgspec.structs.replace(data, warnings=[*data.warnings, *warnings]))

    @property
    def chi(self) -> int:
        return 2**self.gates.bond_qubits

    @property
    def window(self) -> int:
        return self.gates.window

    def summary(self) -> dict[str, Any]:
        """`info`, with the model's classes, sizes and gate counts."""
        gates = self.gates
        parts = {"R": gates.boundary, "G": gates.prior, "C": gates.readout}
        cnots = {name: 0 if part is None else part.two_qubit_gates for name, part in parts.items()}
        by_site = [site.two_qubit_gates for site in gates.sites.unstack()]
        return {
            **self.info,
            "classes": list(self.classes),
            "chi": self.chi,
            "window": self.window,
            **({} if self.patch is None else {"patch": plain(PatchRecord.of(self.patch))}),
            "gate_set": gates.sites.gate_set,
            "cnots": {"R": cnots["R"], "G": cnots["G"], "D": max(by_site), "C": cnots["C"]},
            "cnots_by_site": by_site,
            "two_qubit_gates": gates.two_qubit_gates,
        }

    def __repr__(self) -> str:
        return (
            f"Model(classes={self.classes}, chi={self.chi}, window={self.window}, gates={self.gates.two_qubit_gates})"
        )


def stack_models(models: Sequence[Model]) -> Model:
    """Models of the same classes, χ, window and gate set as one, with a leading axis for `vmap`.

    It has their circuits, and their tensors if all have some. It has no rivals and no record.
    """
    kinds = {(each.classes, each.chi, each.window, each.patch, jax.tree.structure(each.gates)) for each in models}
    if len(kinds) != 1:
        raise ValueError(
            "a stack takes one or more models with the same classes, χ, window, gate set and recipe; "
            f"got {[(each, each.gates.sites.gate_set) for each in models]}"
        )
    gates = jax.tree.map(lambda *parts: stack(list(parts)), *(each.gates for each in models), is_leaf=_is_sequence)
    tensors = [each.tensors for each in models]
    if len({jax.tree.structure(each) for each in tensors}) > 1:
        return Model(models[0].classes, gates, patch=models[0].patch)
    return Model(
        models[0].classes, gates, jax.tree.map(lambda *arrays: np.stack(arrays), *tensors), patch=models[0].patch
    )


def _is_sequence(node: object) -> bool:
    return isinstance(node, GateSequence)


@dataclass(frozen=True, eq=False)
class _Static:
    """What a model holds beside its leaves. JAX compares it, so that no jitted call returns another model's record.

    Attributes:
        pairs: The qubits of the gates of each sequence, unless they are leaves.
    """

    classes: tuple[str, ...]
    info: Mapping[str, Any]
    trained_on: Fingerprints | None
    held_out: Shots | None
    patch: Patch | None
    pairs: list[np.ndarray] | None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Static) and _equal(self, other)

    def __hash__(self) -> int:
        return hash(self.classes)


def _equal(a: Any, b: Any) -> bool:
    if a is b or type(a) is not type(b):
        return a is b
    if isinstance(a, np.ndarray):
        return np.array_equal(a, b, equal_nan=a.dtype.kind == b.dtype.kind == "f")
    if isinstance(a, list):
        return len(a) == len(b) and all(map(_equal, a, b))
    return _equal([*vars(a).values()], [*vars(b).values()]) if is_dataclass(a) else a == b


def _static_pairs(circuits: Sequence[ClassifierGates]) -> list[np.ndarray] | None:
    """The qubits of each sequence's gates; `None` if they are traced, or may differ along a batch axis."""

    def unbroadcast(pairs: np.ndarray) -> np.ndarray:
        return unbroadcast(pairs[0]) if pairs.ndim > 2 and pairs.strides[0] == 0 else pairs

    arrays = [each.pairs for each in jax.tree.leaves(circuits, is_leaf=_is_sequence) if _is_sequence(each)]
    if is_traced(arrays) or not arrays or not all(isinstance(each, np.ndarray | jax.Array) for each in arrays):
        return None
    batched = any(unbroadcast(np.asarray(gates.readout.pairs)).ndim != 2 for gates in circuits)
    return None if batched else [unbroadcast(np.asarray(each)) for each in arrays]


def _with_pairs(circuits: Any, pairs: Iterable[np.ndarray | None]) -> Any:
    """The circuits with these qubits for their gates, repeated along any batch axes of the angles."""

    def replaced(node: Any, given: Iterator[np.ndarray | None]) -> Any:
        if not _is_sequence(node):
            return node
        own, shape = next(given), (*getattr(node.blocks, "shape", ())[:-1], 2)
        batched = own is not None and shape[-own.ndim :] == own.shape != shape
        return replace(node, pairs=np.broadcast_to(own, shape) if batched else own)  # type: ignore[arg-type]

    return jax.tree.map(functools.partial(replaced, given=iter(pairs)), circuits, is_leaf=_is_sequence)


def _flatten(model: Model) -> tuple[list[tuple[Any, Any]], _Static]:
    gates, rivals = model.gates, model.rivals
    if pairs := _static_pairs([gates, *rivals]) if model.info else None:  # `grad` refuses integer leaves
        gates, rivals = _with_pairs((gates, rivals), [None] * len(pairs))
    parts = {"gates": gates, "tensors": model.tensors, "rivals": rivals}
    static = _Static(model.classes, model.info, model.trained_on, model.held_out, model.patch, pairs)
    return [(jax.tree_util.GetAttrKey(name), part) for name, part in parts.items()], static


def _unflatten(static: _Static, parts: Any) -> Model:
    (gates, tensors, rivals), fields = parts, dict(vars(static))
    if pairs := fields.pop("pairs"):
        gates, rivals = _with_pairs((gates, rivals), pairs)
    model = object.__new__(Model)  # JAX also builds trees of placeholders, which must not be checked
    vars(model).update(fields, gates=gates, tensors=tensors, rivals=rivals)
    return model


jax.tree_util.register_pytree_with_keys(Model, _flatten, _unflatten)
