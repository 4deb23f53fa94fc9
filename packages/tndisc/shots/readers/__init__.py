"""Reading shots from files and from the result objects of SDKs."""

from ._reading import from_result, read

__all__ = ["from_result", "read"]
