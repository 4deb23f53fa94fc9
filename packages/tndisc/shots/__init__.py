"""The shot table, and reading and writing it. This package imports neither JAX nor any vendor's SDK."""

from tndisc._common.files import write_atomically

from ._correlation import correlation_times
from ._fingerprints import Fingerprints, fingerprints, without_used
from ._offsets import order_period
from ._operations import concatenate, distinct, label_by_param, map_levels, spin_flip, without_lost
from ._operations import group_rows as group_rows
from ._operations import take_sites as take_sites
from ._settings import settings
from ._sites import faulty_sites as faulty_sites
from ._splitting import split
from ._summary import data_warnings, group_shots, summarize
from ._summary import reading_warnings as reading_warnings
from ._table import Shots, from_arrays, parse_bases
from ._windows import offset_windows, windows
from ._windows import require_qubits as require_qubits
from ._windows import window_index as window_index
from ._writing import csv_bytes, spreadsheet_text, write_csv
from ._writing import site_names as site_names
from .readers import ListedFile, from_result, list_files, read, read_sizes

__all__ = [
    "Fingerprints",
    "ListedFile",
    "Shots",
    "concatenate",
    "correlation_times",
    "csv_bytes",
    "data_warnings",
    "distinct",
    "fingerprints",
    "from_arrays",
    "from_result",
    "group_shots",
    "label_by_param",
    "list_files",
    "map_levels",
    "offset_windows",
    "order_period",
    "parse_bases",
    "read",
    "read_sizes",
    "settings",
    "spin_flip",
    "split",
    "spreadsheet_text",
    "summarize",
    "windows",
    "without_lost",
    "without_used",
    "write_atomically",
    "write_csv",
]
