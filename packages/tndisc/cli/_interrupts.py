"""Ctrl-C, when the command is too busy to hear it."""

import os
import signal
import socket
import threading
import time

from ._output import console, say

INTERRUPTED = 130
_GRACE_SECONDS = 2.0


def exit_after_interrupt() -> None:
    """Make sure that Ctrl-C ends this process.

    Python raises KeyboardInterrupt only between two of its own instructions, and XLA can compile or run for minutes
    without returning. So a thread hears of the signal too, and ends the process if the exception has not. That loses
    no more than the exception would, since files are written atomically and jobs are recorded before they are sent.
    """
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach())

    def watch() -> None:
        while reader.recv(1)[0] != signal.SIGINT:
            pass
        time.sleep(_GRACE_SECONDS)
        console(stderr=True).show_cursor()  # a progress bar may have hidden it
        say("Interrupted.")
        os._exit(INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()
