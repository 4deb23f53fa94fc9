"""Reading shots from files and from the result objects of SDKs."""

from ._listing import ListedFile, list_files
from ._reading import from_result, read, read_sizes

__all__ = ["ListedFile", "from_result", "list_files", "read", "read_sizes"]
