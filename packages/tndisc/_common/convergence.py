"""How the user hears that a solver fell short."""

from collections.abc import Sequence

_LISTED = 6


class ConvergenceWarning(UserWarning):
    """A ground state was not found to the accuracy asked for, so what is made from it may be wrong."""


def shortfall(problem: str, places: Sequence[str]) -> list[str]:
    """One sentence that names the first few places where the problem arose, or none if there is no such place."""
    more = f" and {len(places) - _LISTED} more" if len(places) > _LISTED else ""
    return [f"{problem} at {'; '.join(places[:_LISTED])}{more}: results there may be wrong."] if places else []
