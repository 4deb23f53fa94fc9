"""Batch studies: a grid of Hamiltonian, χ, window, shots, recipe and seed, on one machine or on a cluster."""

from .._executors import dask_executor
from ._run import Study, run_study

__all__ = ["Study", "dask_executor", "run_study"]
