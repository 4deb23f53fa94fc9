"""Loading the report's libraries while XLA is at work, which leaves the interpreter idle."""

import importlib
import threading

from tndisc._common.progress import Progress


def loading_report(progress: Progress) -> Progress:
    """The same callback, which also starts to load the report once a circuit search is under way."""
    loader = threading.Thread(target=importlib.import_module, args=["tndisc.report"])

    def report(stage: str, done: int, total: int) -> object:
        if stage == "searching circuits" and done and loader.ident is None:
            loader.start()
        return progress(stage, done, total)

    return report
