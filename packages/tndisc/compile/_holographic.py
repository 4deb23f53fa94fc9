"""Compilation of the classifier and of an iMPS source: several circuits that share one bond gauge."""

import equinox as eqx
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Inexact, PRNGKeyArray

from ._checks import (
    Connectivity,
    PairErrors,
    as_numbers,
    check_connected,
    check_isometry,
    check_shape,
    count_qubits,
    pair_costs,
)
from ._draft import Pair, from_sequence, inverse
from ._gauge import diagonal_gauge
from ._greedy import grow, jump, prune, shorten, synthesise
from ._part import Compilation, Part
from ._programs import SourceGates
from ._search import Log, Search
from ._sequence import GateSequence, GateSet, stack
from ._solver import Fit

# Postselection keeps about one run in a thousand, and so magnifies errors. A classifier whose last gates were saved by
# going to the edge of a tolerance of 4e-4 can lose five points of accuracy; at a hundredth of that it loses none.
_MARGIN = 100


class ClassifierCompilation(eqx.Module):
    """The four circuits of a discriminator, each with its residual in the shared gauge.

    Attributes:
        boundary: U_R, on the bond qubits alone.
        prior: U_G, up to a rotation of the physical qubit, which is discarded after it.
        site: U_D.
        readout: U_C, up to a phase for each class.
        gauge: The W in which the circuits match W R, W G^i W†, W D^i W† and conj(W) C.
    """

    boundary: Compilation
    prior: Compilation
    site: Compilation
    readout: Compilation
    gauge: Inexact[np.ndarray, "chi chi"]

    @property
    def converged(self) -> bool:
        return all(part.converged for part in (self.boundary, self.prior, self.site, self.readout))

    @property
    def out_of_time(self) -> bool:
        return self.site.out_of_time


class SourceCompilation(eqx.Module):
    """An iMPS as gates.

    Attributes:
        gauge: The W in which the circuits match W R and W A^i W†.
        residual: The largest squared Frobenius distance of a circuit from its tensor.
    """

    gates: SourceGates
    gauge: Inexact[np.ndarray, "chi chi"]
    residual: float
    converged: bool
    out_of_time: bool


def compile_classifier(
    R: ArrayLike,
    G: ArrayLike,
    D: ArrayLike,
    C: ArrayLike,
    key: PRNGKeyArray,
    *,
    gate_set: GateSet = "ry-cnot",
    tolerance: float = 4e-4,
    connectivity: Connectivity | None = None,
    pair_errors: PairErrors | None = None,
    effort: float = 1.0,
    time_budget: float | None = None,
    progress: Log | None = None,
) -> ClassifierCompilation:
    """Compile a discriminator's tensors to circuits that give, with postselection, the same class probabilities.

    The bond qubits come first and the physical qubit last. The options are those of `compile_isometry`. Since
    postselection magnifies errors, the search aims at a hundredth of the tolerance.

    Args:
        R: [χ], with R[α] = <α|U_R|0>.
        G: [χ, 2, χ], with G[α, i, β] = <α, i|U_G|β, 0>.
        D: [χ, 2, χ], with D[α, i, β] = <α, 0|U_D|β, i>.
        C: [χ, classes], with C[α, ℓ] = <ℓ|U_C|α, 0>, where |ℓ> is the basis state with index ℓ of all the qubits.
    """
    R, G, D, C = (as_numbers(name, tensor, gate_set) for name, tensor in zip("RGDC", (R, G, D, C), strict=True))
    chi, costs = _register("R", R, connectivity, pair_errors)
    check_shape("G", G, (chi, 2, chi))
    check_shape("D", D, (chi, 2, chi))
    if C.ndim != 2 or len(C) != chi or not 2 <= C.shape[1] <= chi:
        raise ValueError(f"C must have shape ({chi}, classes), with 2 to {chi} classes, but has shape {C.shape}.")
    check_isometry("C", C)
    # U_D and U_C are postselected, so it is their inverses that are isometries.
    parts = [
        _boundary_part("R", R, costs, gate_set),
        _tensor_part("G", G, costs, gate_set),
        _tensor_part("D†", D.conj().T, costs, gate_set),
        Part("C†", np.kron(C.conj(), [[1], [0]]), np.arange(C.shape[1]), costs, gate_set, own_phases=True),
    ]
    search = Search(
        parts, key, tolerance=tolerance, effort=effort, time_budget=time_budget, progress=progress, margin=_MARGIN
    )
    # On one bond qubit, every gauge is a rotation that the circuits absorb.
    gauge = diagonal_gauge((G, D), key) if chi > 2 and not search.expired() else np.eye(chi, dtype=R.dtype)
    results, gauge = search.finish(_share_gauge(search, gauge), free_gauge=True)
    boundary, prior, site, readout = results
    return ClassifierCompilation(
        boundary,
        _with_sequence(prior, _drop_last_rotation(prior.sequence)),
        _with_sequence(site, inverse(site.sequence)),
        _with_sequence(readout, inverse(readout.sequence)),
        gauge,
    )


def _share_gauge(search: Search, gauge: np.ndarray) -> Fit:
    """Compile R, G, D and C apart, then spend the freedom of the gauge on shortening them together."""
    boundary, prior, site, readout = range(4)
    apart = [jump(search, index, gauge) for index in range(4)]
    apart = [grow(search, fit, index, share=1 if index == readout else 0.25) for index, fit in enumerate(apart)]
    for index in boundary, readout:
        apart[index] = prune(search, apart[index], [index], share=0.25)
    fit = _together(apart)
    # Each part is offered one gate's worth. The rest goes to G and D, since they run once for every site.
    for index in readout, site, prior, boundary:
        fit = shorten(search, fit, index, free_gauge=True) or fit
    # Long circuits have more to gain, and each of their candidates takes more steps.
    return prune(search, fit, [site, prior], share=0.25 if len(gauge) <= 4 else 0.4, free_gauge=True)


def compile_source(
    boundary: ArrayLike,
    tensors: ArrayLike,
    key: PRNGKeyArray,
    *,
    burn_in: int,
    gate_set: GateSet = "ry-cnot",
    tolerance: float = 4e-4,
    start: SourceCompilation | None = None,
    connectivity: Connectivity | None = None,
    pair_errors: PairErrors | None = None,
    effort: float = 1.0,
    time_budget: float | None = None,
    progress: Log | None = None,
) -> SourceCompilation:
    """Compile an infinite MPS to the circuits U_R' and U_G' that emit it. The options are those of `compile_isometry`.

    Args:
        boundary: [χ], the state in which the bond qubits start.
        tensors: [cell, χ, 2, χ], left-canonical, with tensors[j, α, i, β] = <α, i|U_G'|β, 0>.
        burn_in: How many sites the program discards before the window.
        start: The result for a nearby state, whose circuits are tried first.
    """
    boundary, tensors = as_numbers("The boundary", boundary, gate_set), as_numbers("The iMPS", tensors, gate_set)
    chi, costs = _register("The boundary", boundary, connectivity, pair_errors)
    if tensors.shape[1:] != (chi, 2, chi) or not len(tensors):
        raise ValueError(f"The iMPS must have shape (cell, {chi}, 2, {chi}), but has shape {tensors.shape}.")
    if burn_in < 0:
        raise ValueError(f"burn_in must be zero or more, but is {burn_in}.")
    parts = [_tensor_part(f"G'{site}", tensor, costs, gate_set) for site, tensor in enumerate(tensors)]
    parts.append(_boundary_part("R'", boundary, costs, gate_set))
    search = Search(parts, key, tolerance=tolerance, effort=effort / 8, time_budget=time_budget, progress=progress)
    sites, last = list(range(len(tensors))), len(tensors)

    # The boundary runs once, so the cell has the gauge to itself.
    fit = _resume(search, start) if start is not None else None
    if fit is None:
        fit = _together([jump(search, site, np.eye(chi, dtype=tensors.dtype)) for site in sites])
    for site in sites:
        fit = grow(search, fit, site, share=2, free_gauge=True)
    fit = prune(search, fit, sites, free_gauge=True)
    fit = _together([fit, synthesise(search, last, fit.gauge)])
    results, gauge = search.finish(fit, free_gauge=True)
    gates = SourceGates(results[last].sequence, stack([results[site].sequence for site in sites]), burn_in)
    residual = max(result.residual for result in results)
    return SourceCompilation(gates, gauge, residual, residual <= tolerance, search.out_of_time)


def _resume(search: Search, start: SourceCompilation) -> Fit | None:
    """A neighbour's circuits, refitted to this cell; `None` if they do not reach it."""
    cell, part = start.gates.cell, search.parts[0]
    if (cell.gate_set, *cell.first.shape[:2]) != (part.gate_set, len(search.parts) - 1, part.n_qubits):
        raise ValueError("start must come from an iMPS with the same unit cell, bond dimension and gate set.")
    drafts = dict(enumerate(map(from_sequence, cell.unstack())))
    if not all((a, b) in part.costs for draft in drafts.values() for a, b in draft.pairs.tolist()):
        return None
    # The neighbour's tensors may have come in quite another gauge.
    turns = np.linalg.qr(search.rng.normal(size=(7, *start.gauge.shape))).Q
    starts = [Fit(drafts, gauge) for gauge in (start.gauge, *(turns @ start.gauge))]
    return next(filter(search.converged, search.solve(starts, free_gauge=True, patience=100)), None)


def _register(
    name: str, boundary: np.ndarray, connectivity: Connectivity | None, pair_errors: PairErrors | None
) -> tuple[int, dict[Pair, float]]:
    """The bond dimension that a boundary vector sets, and the pairs on its qubits and the physical one."""
    if boundary.ndim != 1:
        raise ValueError(f"{name} must be a vector, but has shape {boundary.shape}.")
    check_isometry(name, boundary[:, None])
    bond_qubits = count_qubits("The bond dimension χ", len(boundary))
    return len(boundary), pair_costs(bond_qubits + 1, connectivity, pair_errors)


def _boundary_part(name: str, boundary: np.ndarray, costs: dict[Pair, float], gate_set: GateSet) -> Part:
    physical = len(boundary).bit_length() - 1
    costs = {pair: cost for pair, cost in costs.items() if physical not in pair}
    check_connected("The bond qubits, on which the boundary is prepared,", physical, costs)
    return Part(name, np.kron(boundary, [1, 0])[:, None], np.zeros(1, int), costs, gate_set, idle_last=True)


def _tensor_part(name: str, tensor: np.ndarray, costs: dict[Pair, float], gate_set: GateSet) -> Part:
    chi = len(tensor)
    matrix = tensor.reshape(2 * chi, chi)
    check_isometry(f"{name}, as a {2 * chi} × {chi} matrix,", matrix)
    return Part(name, matrix, np.arange(0, 2 * chi, 2), costs, gate_set, repeats=True)


def _together(fits: list[Fit]) -> Fit:
    """Fits of different parts in the same gauge, as one."""
    drafts = {index: draft for fit in fits for index, draft in fit.drafts.items()}
    return Fit(drafts, fits[0].gauge, np.concatenate([fit.residuals for fit in fits]))


def _drop_last_rotation(sequence: GateSequence) -> GateSequence:
    """Use the free choice on the traced-out qubit: the channel on the bond is the same in every basis of it.

    That choice can save no two-qubit gate, because the rotation it removes was free to match any basis already.
    """
    first, blocks = np.array(sequence.first), np.array(sequence.blocks)
    positions, sides = np.nonzero(sequence.pairs == sequence.n_qubits - 1)
    if len(positions):
        size = first.shape[-1]
        blocks[positions[-1], sides[-1] * size : (sides[-1] + 1) * size] = 0
    else:
        first[-1] = 0
    return GateSequence(sequence.pairs, first, blocks, sequence.gate_set)


def _with_sequence(result: Compilation, sequence: GateSequence) -> Compilation:
    return Compilation(sequence, result.residual, result.converged, result.out_of_time)
