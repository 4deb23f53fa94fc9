"""The `tndisc` command: arguments, progress bars and messages around `tndisc.study`."""

from ._app import main

__all__ = ["main"]
