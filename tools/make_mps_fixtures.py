"""Write tests/mps_files/fixtures: small states saved by TeNPy and quimb themselves, with their own expectation values.

Run it in an environment with physics-tenpy, quimb and h5py; it does not import tndisc. Every state but the ground
states is complex and has no mirror symmetry, so that a conjugated or reversed reading fails.
"""

import gzip
import io
import itertools
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import quimb
import quimb.tensor
import tenpy
from tenpy.algorithms import dmrg, tebd
from tenpy.models.lattice import Chain, Ladder
from tenpy.models.tf_ising import TFIChain
from tenpy.networks.mps import MPS
from tenpy.networks.site import FermionSite, Site, SpinHalfSite, SpinSite
from tenpy.networks.uniform_mps import UniformMPS
from tenpy.tools import hdf5_io

FOLDER = Path(__file__).parents[1] / "tests/mps_files/fixtures"
SITES, CELL, STRING = 4, 2, 3


def scrambled(site: Site, boundary: str, seed: int) -> MPS:
    """A Néel state after random two-site unitaries that keep the site's charge."""
    np.random.seed(seed)
    length = CELL if boundary == "infinite" else SITES
    psi = MPS.from_product_state([site] * length, [0, 1] * (length // 2), boundary, unit_cell_width=length)
    options = {"N_steps": 2, "trunc_params": {"chi_max": 4}, "max_trunc_err": None}
    tebd.RandomUnitaryEvolution(psi, options).run()
    psi.canonical_form()
    return psi


def cat_state() -> MPS:
    """The ordered Ising chain with its parity conserved: an infinite state whose transfer map has two fixed points."""
    model = TFIChain({"L": CELL, "J": 1, "g": 0.2, "bc_MPS": "infinite", "conserve": "parity"})
    psi = MPS.from_product_state(model.lat.mps_sites(), ["up"] * CELL, "infinite", unit_cell_width=CELL)
    dmrg.run(psi, model, {"trunc_params": {"chi_max": 4}, "mixer": False, "max_sweeps": 40})
    return psi


def tenpy_states() -> Iterator[tuple[str, MPS]]:
    kinds = itertools.product(("finite", "infinite"), ("None", "parity", "Sz"))
    forms = ("B", "A", ["A", "Th", "B", "G"], "C", "A", "B")
    for seed, ((boundary, charge), form) in enumerate(zip(kinds, forms, strict=True)):
        psi = scrambled(SpinHalfSite(charge), boundary, seed)
        psi.convert_form(form)
        yield f"{boundary}-{charge.lower()}", psi
    yield "spin-site", scrambled(SpinSite(0.5, "None"), "finite", 6)  # down comes first, with no sorting
    yield "fermions", scrambled(FermionSite("N"), "finite", 7)
    yield "segment", scrambled(SpinHalfSite("parity"), "infinite", 8).extract_segment(1, STRING)
    yield "cat", cat_state()


def expectations(psi: MPS) -> list[dict[str, float]]:
    """For each start, every Pauli string on the sites from there, by TeNPy and from its own spin operators."""
    psi = psi.copy()
    psi.convert_form("B")
    site = psi.sites[0]
    if isinstance(site, FermionSite):
        identity, raising, z = site.Id, site.C, site.Id - 2 * site.N
    else:
        identity, raising, z = site.Id, site.Sp, 2 * site.Sz
    lowering = raising.conj().itranspose(["p", "p*"])
    # X and Y change a conserved Sz, so they are summed from terms that each have a definite charge.
    terms = {"I": [identity], "X": [raising, lowering], "Y": [-1j * raising, 1j * lowering], "Z": [z]}

    def value(word: tuple[str, ...], start: int) -> float:
        products = itertools.product(*(terms[letter] for letter in word))
        return float(sum(psi.expectation_value_multi_sites(list(each), start) for each in products).real)

    starts = range(psi.L if psi.bc == "infinite" else psi.L - STRING + 1)
    words = list(itertools.product("IXYZ", repeat=STRING))
    return [{"".join(word): round(value(word, start), 14) + 0.0 for word in words} for start in starts]


def out_of_form(psi: MPS) -> MPS:
    """The same state in a random gauge, marked as in no canonical form."""
    psi, rng = psi.copy(), np.random.default_rng(0)
    psi.convert_form("B")
    for bond in range(psi.L if psi.bc == "infinite" else psi.L - 1):
        left, right = psi.get_B(bond, None), psi.get_B(bond + 1, None)
        scales = rng.uniform(0.5, 2, left.get_leg("vR").ind_len)
        psi.set_B(bond, left.scale_axis(scales, "vR"), None)
        psi.set_B(bond + 1, right.scale_axis(1 / scales, "vL"), None)
    return psi


def save(name: str, contents: Any, leg_format: str = "blocks") -> None:
    """Packed, since HDF5 takes 400 kB for the many small datasets of even these states."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        hdf5_io.Hdf5Saver(file, {"LegCharge": leg_format}).save(contents)
    (FOLDER / f"tenpy-{name}.h5.gz").write_bytes(gzip.compress(buffer.getvalue(), mtime=0))


def save_folded_and_uniform() -> dict[str, list[dict[str, float]]]:
    """States whose tensors are not in the order of their sites, with each way to tell; and a `UniformMPS`."""
    site = SpinHalfSite("Sz")
    psi, expected = scrambled(site, "finite", 9), {}
    chain, ladder = Chain(SITES, site, order="folded"), Ladder(SITES // 2, site, order="Fstyle")
    parameters = {"model_params": {"L": SITES, "order": "folded"}}
    for name, lattice, beside in (
        ("folded", chain, {"simulation_parameters": parameters}),
        ("legs", ladder, {"lat": ladder}),
    ):
        moved = psi.copy()
        moved.permute_sites(np.argsort(np.ravel_multi_index(lattice.order.T, lattice.shape)), trunc_par={"chi_max": 16})
        save(name, {"psi": moved, "resume_data": {"psi": moved.copy()}} | beside)
        expected[f"tenpy-{name}"] = expectations(psi)
    psi = scrambled(SpinHalfSite("parity"), "infinite", 10)
    save("infinite-uniform", {"psi": UniformMPS.from_MPS(psi)})
    return expected | {"tenpy-infinite-uniform": expectations(psi)}


def save_quimb() -> list[dict[str, float]]:
    psi = quimb.tensor.MPS_rand_state(SITES, 2, dtype=complex, seed=0)
    np.savez(FOLDER / "quimb.npz", *psi.arrays, order="lrp")

    def value(word: tuple[str, ...], start: int) -> float:
        operator = quimb.kron(*map(quimb.pauli, word))
        return float(psi.local_expectation_exact(operator, tuple(range(start, start + STRING))).real)

    words = list(itertools.product("IXYZ", repeat=STRING))
    return [{"".join(word): round(value(word, start), 14) for word in words} for start in range(SITES - STRING + 1)]


def main() -> None:
    warnings.simplefilter("ignore")
    FOLDER.mkdir(parents=True, exist_ok=True)
    states = dict(tenpy_states())
    expected = {f"tenpy-{name}": expectations(psi) for name, psi in states.items()}
    for name, psi in states.items():
        # As a simulation saves its results, with the state under two names.
        results = {"psi": psi, "resume_data": {"psi": psi}, "simulation_parameters": {"model_params": {"g": 0.2}}}
        save(name, results if name == "cat" else psi, "compact" if name == "spin-site" else "blocks")
    for boundary in ("finite", "infinite"):
        save(f"{boundary}-no-form", {"psi": out_of_form(states[f"{boundary}-parity"])})
        expected[f"tenpy-{boundary}-no-form"] = expected[f"tenpy-{boundary}-parity"]
    save("spin-1", {"psi": MPS.from_product_state([SpinSite(1)] * 2, [0, 2], unit_cell_width=2)})
    expected |= save_folded_and_uniform()
    expected["quimb"] = save_quimb()
    made_by = f"TeNPy {tenpy.__version__} and quimb {quimb.__version__}"
    (FOLDER / "expectations.json").write_text(json.dumps({"made_by": made_by, "states": expected}) + "\n")


if __name__ == "__main__":
    main()
