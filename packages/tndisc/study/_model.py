"""A trained model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import msgspec

from tndisc.compile import ClassifierGates
from tndisc.discriminator import Tensors
from tndisc.shots import Fingerprints, Shots

from ._record import ShotData, TrainingRecord


@dataclass(frozen=True, eq=False)
class Model:
    """A trained discriminator. It is a pytree of its gates and tensors, so it passes through `jit` and `grad`.

    Attributes:
        classes: The class names; class k is the label value k.
        gates: The classifier circuit, which needs no postselection.
        tensors: The tensors of Algorithm 1; `None` for a model made of a circuit alone.
        rivals: The circuits of other training runs, whose spread widens a transition's interval.
        info: `record` as plain JSON, with any keys of your own. docs/files.md lists ours.
        trained_on: Fingerprints of the shots that trained it, by which a scan leaves them out.
        held_out: A sample of the test split, on which a scan measures the response of each class.
    """

    classes: tuple[str, ...]
    gates: ClassifierGates
    tensors: Tensors | None = None
    rivals: tuple[ClassifierGates, ...] = ()
    info: Mapping[str, Any] = field(default_factory=dict)
    trained_on: Fingerprints | None = None
    held_out: Shots | None = None

    def __post_init__(self) -> None:
        if len(set(self.classes)) != len(self.classes) or len(self.classes) != self.gates.n_classes:
            raise ValueError(f"the circuit has {self.gates.n_classes} classes, which {self.classes} does not name")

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
            "gate_set": gates.sites.gate_set,
            "cnots": {"R": cnots["R"], "G": cnots["G"], "D": max(by_site), "C": cnots["C"]},
            "cnots_by_site": by_site,
            "two_qubit_gates": gates.two_qubit_gates,
        }

    def __repr__(self) -> str:
        return (
            f"Model(classes={self.classes}, chi={self.chi}, window={self.window}, gates={self.gates.two_qubit_gates})"
        )


@dataclass(frozen=True)
class _Static:
    """What a model holds beside its arrays. JAX compares it, so that no jitted call returns another model's record."""

    classes: tuple[str, ...]
    info: Mapping[str, Any] = field(hash=False)
    trained_on: Fingerprints | None
    held_out: Shots | None


def _flatten(model: Model) -> tuple[list[tuple[Any, Any]], _Static]:
    parts = [(jax.tree_util.GetAttrKey(name), getattr(model, name)) for name in _ARRAY_FIELDS]
    return parts, _Static(model.classes, model.info, model.trained_on, model.held_out)


def _unflatten(static: _Static, parts: Any) -> Model:
    model = object.__new__(Model)  # JAX also builds trees of placeholders, which must not be checked
    vars(model).update(zip(_ARRAY_FIELDS, parts, strict=True), **vars(static))
    return model


_ARRAY_FIELDS = ("gates", "tensors", "rivals")
jax.tree_util.register_pytree_with_keys(Model, _flatten, _unflatten)
