"""Options that are declared once, by a class or a function, and that other functions pass on as keywords."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def takes(options: Callable[..., Any]) -> Callable[[F], F]:
    """List the optional arguments of `options` in the signature of a function with `**options`, for `help`."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        fields = inspect.signature(options).parameters.values()
        listed = [each.replace(kind=each.KEYWORD_ONLY) for each in fields if each.default is not each.empty]
        function.__signature__ = signature.replace(parameters=[*own, *listed, rest])  # type: ignore[attr-defined]
        return function

    return decorate
