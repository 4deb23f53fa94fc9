"""The search over circuit structures. It changes shapes and loops in Python; the rest of the package is traceable."""

from ._search import SearchResult, search_circuit, search_circuits

__all__ = ["SearchResult", "search_circuit", "search_circuits"]
