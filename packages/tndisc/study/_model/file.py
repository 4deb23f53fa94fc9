"""A model's file: a NumPy .npz archive of plain arrays and one JSON text."""

import dataclasses
import io
import json
import math
import os
import zipfile
import zlib
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from tndisc._common.files import write_atomically
from tndisc._common.schema import plain, validated
from tndisc.compile import ClassifierGates, GateSequence, GateSet, identity
from tndisc.discriminator import Tensors
from tndisc.lattice import Lattice
from tndisc.shots import Fingerprints, Shots

from .model import Model
from .record import PatchRecord
from .windows import class_numbers

_FORMAT = "tndisc-model"
# A file takes the lowest version that holds it. A reader of version 1 would take a patch for a stretch of a chain.
_OF_CHAIN, _OF_PATCH = 1, 2
_MAX_BYTES = 2**28
_PARTS = ("boundary", "prior", "sites", "readout")
_ARRAYS = ("pairs", "first", "blocks")
_MAY_BE_NAN = ("trained_on.params",)
_SHOT_ARRAYS = ("bits", "bases", "counts")


Count = Annotated[int, msgspec.Meta(ge=0)]


class _Stamp(msgspec.Struct):
    """What every version of the header has."""

    format: str = ""
    version: int = 0


class _CircuitHeader(msgspec.Struct):
    gate_set: GateSet
    burn_in: Count


class _TensorsHeader(msgspec.Struct):
    burn_in: Count


class _Header(_Stamp, kw_only=True):
    classes: list[Any]
    circuits: Annotated[list[_CircuitHeader], msgspec.Meta(min_length=1)]
    tensors: _TensorsHeader | None
    info: dict[str, Any]
    patch: PatchRecord | msgspec.UnsetType = msgspec.UNSET
    held_out_lattice: Lattice | msgspec.UnsetType = msgspec.UNSET


def save_model(model: Model, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write the model to one file, under exactly this name."""
    write_atomically(path, model_bytes(model), overwrite=overwrite)


def model_bytes(model: Model) -> bytes:
    circuits = (model.gates, *model.rivals)
    arrays: dict[str, Any] = {
        f"circuit{index}.{name}.{array}": np.asarray(getattr(part, array))
        for index, gates in enumerate(circuits)
        for name in _PARTS
        if (part := getattr(gates, name)) is not None
        for array in _ARRAYS
    }
    if model.tensors is not None:
        arrays |= {name: np.asarray(getattr(model.tensors, name)) for name in "RGDC"}
    if model.trained_on is not None:
        arrays |= {f"trained_on.{name}": array for name, array in vars(model.trained_on).items()}
    if (held_out := model.held_out) is not None:
        arrays |= {f"held_out.{name}": getattr(held_out, name) for name in _SHOT_ARRAYS}
        arrays["held_out.classes"] = class_numbers(held_out, model.classes)
    header = _Header(
        _FORMAT,
        _OF_CHAIN if model.patch is None else _OF_PATCH,
        classes=list(model.classes),
        circuits=[_CircuitHeader(gates.sites.gate_set, gates.burn_in) for gates in circuits],
        tensors=None if model.tensors is None else _TensorsHeader(model.tensors.burn_in),
        info=dict(model.info),
        patch=msgspec.UNSET if model.patch is None else PatchRecord.of(model.patch),
        held_out_lattice=msgspec.UNSET if model.patch is None or held_out is None else held_out.lattice,
    )
    text = json.dumps(plain(header), allow_nan=False)
    buffer = io.BytesIO()
    np.savez_compressed(buffer, header=np.frombuffer(text.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model that `save_model` wrote, in this release or an earlier one."""
    if not Path(path).is_file():
        raise FileNotFoundError(f"there is no model file {path}")
    with Path(path).open("rb") as file:
        if not b"PK".startswith(file.read(2)):
            raise ValueError(f"{path} is not a tndisc model: give the file that `tndisc train --out` wrote")
    try:
        arrays = _read_arrays(path)
        header = json.loads(arrays["header"].tobytes()) if "header" in arrays else {}
        stamp = validated(header, _Stamp, "header")
        known = _OF_PATCH if "patch" in header else _OF_CHAIN  # a higher version than its contents need holds more
        if stamp.format == _FORMAT and stamp.version <= known:
            return _assemble(validated(header, _Header, "header"), arrays)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise ValueError(f"the model {path} is truncated or damaged ({error}): copy or train it again") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"the model {path} is damaged: {cause}") from None
    if stamp.format != _FORMAT:
        raise ValueError(f"{path} is an archive, but not a tndisc model")
    raise ValueError(f"{path} has model format {stamp.version}, from a newer release: upgrade tndisc to open it")


def _read_arrays(path: str | os.PathLike[str]) -> dict[str, np.ndarray]:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
            raise ValueError(f"it unpacks to more than {_MAX_BYTES >> 20} MiB")
        for name in archive.namelist():
            if name.endswith(".npy"):
                data = io.BytesIO(archive.read(name))
                np.lib.format.read_magic(data)
                if math.prod(np.lib.format.read_array_header_1_0(data)[0]) > len(data.getbuffer()):
                    raise ValueError(f"{name} is shorter than its shape")
                data.seek(0)
                arrays[name.removesuffix(".npy")] = np.load(data, allow_pickle=False)
    return arrays


def _assemble(header: _Header, arrays: dict[str, np.ndarray]) -> Model:
    if broken := [name for name, array in arrays.items() if not (np.isfinite(array).all() or name in _MAY_BE_NAN)]:
        raise ValueError(f"{broken[0]} holds numbers that are not finite")
    classes = tuple(map(str, header.classes))
    gates, *rivals = (_circuit(arrays, f"circuit{i}", len(classes), each) for i, each in enumerate(header.circuits))
    tensors = None
    if header.tensors is not None:
        chi = 2**gates.bond_qubits
        if [arrays[name].shape for name in "RGDC"] != [(chi,), (chi, 2, chi), (chi, 2, chi), (chi, len(classes))]:
            raise ValueError(f"its tensors do not have the shapes of χ = {chi}")
        tensors = Tensors(*(arrays[name] for name in "RGDC"), burn_in=header.tensors.burn_in)  # type: ignore[arg-type,misc]
    trained_on = held_out = None
    if "trained_on.hashes" in arrays:
        trained_on = Fingerprints(*(arrays[f"trained_on.{field.name}"] for field in dataclasses.fields(Fingerprints)))
    if "held_out.bits" in arrays:
        bits, bases, counts = (arrays[f"held_out.{name}"] for name in _SHOT_ARRAYS)
        labels = np.array([*classes, ""])[arrays["held_out.classes"]]
        held_out = Shots(bits, bases, counts, labels, lattice=header.held_out_lattice or Lattice(1, bits.shape[-1]))
    patch = header.patch.to_patch() if header.patch else None
    return Model(classes, gates, tensors, tuple(rivals), header.info, trained_on, held_out, patch)


def _circuit(arrays: dict[str, np.ndarray], prefix: str, n_classes: int, header: _CircuitHeader) -> ClassifierGates:
    gate_set = header.gate_set
    window, n_qubits = arrays[f"{prefix}.sites.first"].shape[:2]

    def part(name: str) -> GateSequence:
        pairs, first, blocks = (arrays[f"{prefix}.{name}.{array}"] for array in _ARRAYS)
        blank = identity(n_qubits - (name == "boundary"), gate_set)
        stack = (window,) if name == "sites" else ()
        slots = (*stack, pairs.shape[-2])
        shapes = (*slots, 2), (*stack, *blank.first.shape), (*slots, blank.blocks.shape[1])
        on_register = pairs.dtype.kind in "iu" and np.all((pairs >= 0) & (pairs < blank.n_qubits))
        if (pairs.shape, first.shape, blocks.shape) != shapes or not on_register:
            raise ValueError(f"{prefix}.{name} is no {gate_set} sequence on {blank.n_qubits} qubits")
        return GateSequence(pairs, first, blocks, gate_set)

    boundary, prior = (part(name) if f"{prefix}.{name}.first" in arrays else None for name in _PARTS[:2])
    return ClassifierGates(boundary, prior, part("sites"), part("readout"), header.burn_in, n_classes)
