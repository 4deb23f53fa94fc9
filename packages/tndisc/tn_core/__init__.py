"""Finite spin chains: Hamiltonians, matrix product states, DMRG and sampling."""

from ._baselines import (
    MPSClassifier,
    direct_sum_classifier,
    fit_generative,
    fit_linear_classifier,
    indicator,
    log_likelihood,
)
from ._bulk import bulk_window, mix_windows
from ._chain import Chain, pauli_chain
from ._dmrg import DMRGResult, dmrg, ground_states
from ._mixtures import mixed_density_matrices
from ._mixtures import mixtures_on_support as mixtures_on_support
from ._models import (
    CHAIN_NAMES,
    annni,
    cluster_ising,
    cong,
    ferro_ising,
    named_chain,
    rydberg,
    tfim,
    tilted_ising,
    xxz,
    xy,
)
from ._mpo import bulk_mpo, finite_mpo
from ._mps import FiniteMPS, expectation, left_canonical, schmidt_values
from ._sampling import outcome_probabilities, product_states, sample
from ._spec import chain_from_spec
from ._transfer import transfer_left, transfer_matrix, transfer_mpo, transfer_right
from ._window import Window, density_matrix, window

__all__ = [
    "CHAIN_NAMES",
    "Chain",
    "DMRGResult",
    "FiniteMPS",
    "MPSClassifier",
    "Window",
    "annni",
    "bulk_mpo",
    "bulk_window",
    "chain_from_spec",
    "cluster_ising",
    "cong",
    "density_matrix",
    "direct_sum_classifier",
    "dmrg",
    "expectation",
    "ferro_ising",
    "finite_mpo",
    "fit_generative",
    "fit_linear_classifier",
    "ground_states",
    "indicator",
    "left_canonical",
    "log_likelihood",
    "mix_windows",
    "mixed_density_matrices",
    "named_chain",
    "outcome_probabilities",
    "pauli_chain",
    "product_states",
    "rydberg",
    "sample",
    "schmidt_values",
    "tfim",
    "tilted_ising",
    "transfer_left",
    "transfer_matrix",
    "transfer_mpo",
    "transfer_right",
    "window",
    "xxz",
    "xy",
]
