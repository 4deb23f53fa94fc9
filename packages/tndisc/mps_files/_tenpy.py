"""TeNPy's states, as live objects and in its HDF5 files.

A site's tensor is stored as S_left^a Γ S_right^b, where S are the Schmidt values and (a, b) is the site's form:
(1, 0) for A, (0, 1) for B, (1/2, 1/2) for C. With conserved charges, only the blocks that may be non-zero are stored,
and the local basis is sorted by charge, which can put down before up. A `UniformMPS` stores left isometries AL, with a
centre matrix C on the left of each.

A state does not know its lattice, whose `order` says where its tensors lie. That is looked for beside it.
"""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _hdf5 as hdf5
from ._canonical import canonical_state, check_spin, finite_state, infinite_state
from ._hdf5 import Group
from ._limits import check_shapes, check_sites
from ._named_legs import NamedTensor
from ._reordering import SiteOrder, folded_order, reordered
from ._state import SavedMPS, Tensor

_MIXER = "its Schmidt values are a matrix, as in the middle of a DMRG run; call psi.canonical_form() first"
_MODEL_PARAMETERS = ("simulation_parameters/model_params", "model_params", "model/options/options")
_LATTICES = ("lat", "lattice", "model/lat", "simulation_parameters/model_params/lattice", "model_params/lattice")


class _Site(NamedTuple):
    """`up` is the place in the local basis of the state that becomes bit 0."""

    tensor: NamedTensor
    up: int
    form: Sequence[float] | None


def from_tenpy(psi: Any, lattice: Any = None) -> SavedMPS:
    """The state of a TeNPy `MPS` or `UniformMPS`, in any form, with or without conserved charges.

    Args:
        psi: The state: finite, infinite or a segment.
        lattice: The model's `lat`. A chain or ladder in another order than the default, such as folded, needs it.
    """
    if hasattr(psi, "get_AL"):
        isometries, centres = ([_named(get(index)) for index in range(psi.L)] for get in (psi.get_AL, psi.get_C))
        state = _uniform(isometries, centres, [_live_up(site) for site in psi.sites])
    else:
        state = _from_mps(psi)
    return reordered(state, None if lattice is None else _lattice_order(lattice.order))


def _named(tensor: Any) -> NamedTensor:
    return NamedTensor(tensor.to_ndarray(), tensor.get_leg_labels())


def _live_up(site: Any) -> int:
    return site.state_labels.get("up", np.argmin(site.perm))


def _from_mps(psi: Any) -> SavedMPS:
    if not all(hasattr(psi, name) for name in ("get_B", "get_SL", "sites", "form", "bc")):
        raise ValueError(f"expected a TeNPy MPS, not this {type(psi).__name__}")
    tensors = [psi.get_B(index, form=None) for index in range(psi.L)]
    sites = [
        _Site(_named(tensor), _live_up(site), form)
        for tensor, site, form in zip(tensors, psi.sites, psi.form, strict=True)
    ]
    values = [*(psi.get_SL(index) for index in range(psi.L)), psi.get_SR(psi.L - 1)]
    if any(hasattr(each, "legs") for each in values):
        raise ValueError(_MIXER)
    return _state(sites, values, psi.bc, getattr(psi, "unit_cell_width", psi.L))


def is_tenpy(group: Group) -> bool:
    forms = (("tensors", "singular_values", "canonical_form", "boundary_condition"), ("tensors_AL", "tensors_C"))
    return any(all(name in group for name in names) for names in forms)


def read_tenpy(group: Group) -> SavedMPS:
    """The state in a group that `is_tenpy`. The classes and modules that the file names are never looked at."""
    if "tensors_AL" in group:
        isometries = _tensors(group, "tensors_AL")
        return _uniform(isometries, _tensors(group, "tensors_C"), [_up(site) for site in _items(group, "sites")])
    tensors, local_bases = _tensors(group, "tensors"), _items(group, "sites")
    sites = [
        _Site(tensors[index], _up(local_bases[index]), form)
        for index, form in zip(range(len(tensors)), _forms(group), strict=True)
    ]
    stored = _items(group, "singular_values")
    if any(hdf5.attribute(each, "type") == "instance" for each in stored):
        raise ValueError(_MIXER)
    values = [_optional_array(stored[bond % len(stored)]) for bond in range(len(sites) + 1)]
    width = hdf5.integer(group, "unit_cell_width") if "unit_cell_width" in group else len(sites)
    return _state(sites, values, hdf5.text(group, "boundary_condition"), width)


def tenpy_order(file: Group, path: str, state: SavedMPS) -> SiteOrder:
    """The tensor of each site, by the nearest lattice or model parameters saved beside the state at `path`."""
    parts = path.strip("/").split("/")
    for depth in reversed(range(len(parts))):
        above = hdf5.member(file, "/".join(parts[:depth]))
        for place in _LATTICES:
            with contextlib.suppress(KeyError, AttributeError):
                if len(order := hdf5.array(above, f"{place}/order_for_MPS")) == len(state.tensors):
                    return _lattice_order(order)
        for place in _MODEL_PARAMETERS:
            with contextlib.suppress(KeyError, AttributeError):
                name, parameters = hdf5.text(above, f"{place}/order"), hdf5.member(above, place)
                if "Ly" in parameters:  # a wider lattice
                    return None
                sites = len(state.tensors)
                return _named_order(
                    name, sites, hdf5.integer(parameters, "L") if "L" in parameters else sites // state.cell
                )
    return None


def _named_order(name: str, sites: int, rungs: int) -> SiteOrder:
    """The orders that TeNPy's chains and ladders know by name."""
    if name == "default" or sites % rungs:  # a segment is shorter than its model
        return None
    if name == "folded":
        return folded_order(sites, sites // rungs)
    if name.removeprefix("snake") not in ("", "Cstyle", "Fstyle"):
        raise ValueError(f"its model has the order {name!r}; give the tensor of each site in turn with --site-order")
    by_legs = name.endswith("Fstyle")
    lines = np.arange(sites).reshape((-1, rungs) if by_legs else (rungs, -1))
    if name.startswith("snake"):
        lines[1::2] = lines[1::2, ::-1]
    return (lines.T if by_legs else lines).ravel().tolist()


def _lattice_order(positions: np.ndarray) -> SiteOrder:
    """A chain or ladder goes rung by rung. A wider lattice has no such order, and keeps the path of its MPS."""
    return np.lexsort(positions.T[::-1]).tolist() if positions.shape[1] == 2 else None


def _tensors(group: Group, name: str) -> list[NamedTensor]:
    check_sites(len(hdf5.member(group, name)))
    tensors = _items(group, name)
    edges = [[_block_edges(leg) for leg in _items(tensor, "legs")] for tensor in tensors]
    check_shapes([leg[-1] for leg in legs] for legs in edges)
    return [_dense(tensor, legs) for tensor, legs in zip(tensors, edges, strict=True)]


def _uniform(isometries: Sequence[NamedTensor], centres: Sequence[NamedTensor], ups: Sequence[int]) -> SavedMPS:
    tensors = [_ordered(index, _Site(tensor, ups[index], None)) for index, tensor in enumerate(isometries)]
    return canonical_state(tensors, [centre.fused(["vL"], ["vR"]) for centre in (*centres[1:], centres[0])])


def _items(group: Group, path: str = "") -> list[Any]:
    """A list is a group with the members 0, 1, ..."""
    items = hdf5.member(group, path)
    return [hdf5.member(items, str(index)) for index in range(len(items))]


def _optional_array(dataset: Any) -> np.ndarray | None:
    return None if hdf5.attribute(dataset, "type") == "None" else hdf5.array(dataset)


def _forms(group: Group) -> list[Any]:
    forms = hdf5.member(group, "canonical_form")
    if hdf5.attribute(forms, "type") == "array":  # as older releases of TeNPy save it
        return hdf5.array(forms).tolist()
    return [
        None if hdf5.attribute(form, "type") == "None" else [float(hdf5.array(power)) for power in _items(form)]
        for form in _items(forms)
    ]


def _up(site: Group) -> int:
    """Sites with no state called up, such as fermions, start with the state that was first before the sorting."""
    if "up" in hdf5.member(site, "state_labels"):
        return hdf5.integer(site, "state_labels/up")
    return int(np.argmin(hdf5.array(site, "perm")))


def _block_edges(leg: Group) -> np.ndarray:
    layout = hdf5.attribute(leg, "format")
    if layout == "flat":
        raise ValueError("its legs were saved in TeNPy's flat format, which loses their blocks; save it by default")
    return np.append(0, hdf5.array(leg, "blockcharges")[:, 1]) if layout == "compact" else hdf5.array(leg, "slices")


def _dense(tensor: Group, edges: Sequence[np.ndarray]) -> NamedTensor:
    blocks, places = [hdf5.array(block) for block in _items(tensor, "blocks")], hdf5.array(tensor, "block_inds")
    dense = np.zeros([leg[-1] for leg in edges], np.result_type(float, *blocks))
    if places.shape != (len(blocks), dense.ndim):
        raise IndexError(f"{tensor.name} has {len(blocks)} blocks, and places for {len(places)}")
    for block, place in zip(blocks, places, strict=True):
        part = dense[tuple(slice(leg[index], leg[index + 1]) for leg, index in zip(edges, place, strict=True))]
        if part.shape != block.shape:
            raise IndexError(f"a block of {tensor.name} does not fit its legs")
        part[...] = block
    return NamedTensor(dense, [hdf5.text(label) for label in _items(tensor, "labels")])


def _state(sites: Sequence[_Site], values: Sequence[Any], boundary: str, width: int) -> SavedMPS:
    """`values` has the Schmidt values of every bond, both outer ones included; `width` counts a lattice's rungs."""
    if boundary not in ("finite", "segment", "infinite"):
        raise ValueError(f"its boundary condition is {boundary!r}, not finite, segment or infinite")
    tensors = [_ordered(index, site) for index, site in enumerate(sites)]
    cell = len(sites) // width if width > 0 and len(sites) % width == 0 else 1
    forms = [site.form for site in sites if site.form is not None]
    if len(forms) < len(sites):  # the state is the bare product, as TeNPy's own `canonical_form` takes it
        if boundary == "segment":
            raise ValueError("it is a segment in no canonical form; call psi.canonical_form() first")
        return infinite_state(tensors) if boundary == "infinite" else finite_state(tensors, cell)

    for index, (tensor, (left_power, right_power)) in enumerate(zip(tensors, forms, strict=True)):
        if (np.shape(values[index]), np.shape(values[index + 1])) != (tensor.shape[:1], tensor.shape[2:]):
            raise ValueError(f"the Schmidt values beside site {index} do not fit its tensor")
        left, right = _power(values[index], 1 - left_power), _power(values[index + 1], -right_power)
        tensors[index] = left[:, None, None] * tensor * right  # the form A
    if boundary == "infinite":
        return canonical_state(tensors, [np.diag(each) for each in values[1:]])
    return finite_state([*tensors[:-1], tensors[-1] * values[-1]], cell)


def _ordered(index: int, site: _Site) -> Tensor:
    if sorted(site.tensor.legs) != ["p", "vL", "vR"]:
        legs = ", ".join(site.tensor.legs)
        raise ValueError(f"site {index} has the legs {legs}, where a pure state has vL, p and vR")
    tensor = site.tensor.fused(["vL"], ["p"], ["vR"])
    check_spin(index, tensor.shape[1])
    return tensor[:, [site.up, 1 - site.up]]


def _power(values: np.ndarray, exponent: float) -> np.ndarray:
    """A Schmidt value of zero carries no weight, and stays zero."""
    return np.power(values, exponent, out=np.zeros(len(values)), where=values != 0)
