"""Work that ends early for a reason that is no fault."""

from typing import Any


class Stop(Exception):
    """The command line prints the message, or `details` with `--json`, and exits with `status`."""

    def __init__(self, message: str, status: int = 1, details: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.status, self.details = status, details or {}


class DryRun(Stop):
    """Raised in place of running anything. `details` has the most that the whole command can still need.

    Its keys are those of `--dry-run --json`: `shots`, `hqc`, `jobs`, `price`, `currency`, `circuits` and `recorded`.
    """
