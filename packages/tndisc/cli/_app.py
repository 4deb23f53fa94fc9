"""The commands, and the one place where an error becomes a message and an exit status."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from cyclopts import App, CycloptsError, Parameter

import tndisc
from tndisc._common.convergence import ConvergenceWarning
from tndisc._common.stops import DryRun, Stop
from tndisc.runtime import limit_blas

from ._circuits import compile_isometry, export
from ._devices import show_quote
from ._discover import discover
from ._inspect import inspect
from ._interrupts import INTERRUPTED, exit_after_interrupt
from ._jobs import jobs
from ._output import any_encoding, say, show_stop, warn
from ._predict import predict
from ._refine import refine
from ._reproduce import reproduce
from ._sample import sample
from ._scan import scan
from ._study import study
from ._train import train

COMMANDS = {
    "reproduce": reproduce,
    "sample": sample,
    "inspect": inspect,
    "discover": discover,
    "train": train,
    "predict": predict,
    "scan": scan,
    "refine": refine,
    "jobs": jobs,
    "export": export,
    "compile": compile_isometry,
    "study": study,
}


def _app() -> App:
    app = App(
        name="tndisc",
        help="From shots of a spin chain to a quantum circuit that tells its phases apart, and to the transition.",
        version=tndisc.__version__,
        default_parameter=Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    for position, (name, command) in enumerate(COMMANDS.items()):
        app.command(command, name=name, sort_key=position)  # type: ignore[call-overload]
    return app


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print a solver's warning as one line, and any other as Python does."""
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *where: Any, **options: Any) -> None:
            if issubclass(category, ConvergenceWarning):
                warn([str(message)])
            else:
                show_other(message, category, *where, **options)

        warnings.simplefilter("default", ConvergenceWarning)
        warnings.showwarning = show
        yield


@any_encoding()
def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0; 1 if it ran but fell short; 2 for bad input."""
    limit_blas()
    if arguments is None:  # the process is ours, and not that of a script which calls this function
        exit_after_interrupt()
    try:
        with _plain_warnings():
            return _app()(arguments, exit_on_error=False, print_error=False) or 0
    except BrokenPipeError:  # the reader, such as `head`, has what it wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Stop as stop:
        as_json = "--json" in (sys.argv if arguments is None else arguments)
        return (show_quote if isinstance(stop, DryRun) else show_stop)(stop, json=as_json)
    except (CycloptsError, ValueError, OSError, ImportError) as error:
        say(f"Error: {error}", style="red")
        return 2
    except KeyboardInterrupt:
        say("Interrupted.")
        return INTERRUPTED
