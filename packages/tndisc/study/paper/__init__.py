"""The reproduction of the paper: its task, its classical benchmark and its figures' data."""

from ._forest import RandomForest
from ._reproduction import Reproduction, reproduce

__all__ = ["RandomForest", "Reproduction", "reproduce"]
