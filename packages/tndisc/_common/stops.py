"""Work that ends early for a reason that is no fault."""

from typing import Any


class Stop(Exception):
    """The command line prints the message, or `details` with `--json`, and exits with `status`."""

    def __init__(self, message: str, status: int = 1, details: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.status, self.details = status, details or {}
