"""Names of other packages that `tndisc.study` offers too."""

from tndisc._common.convergence import ConvergenceWarning
from tndisc._common.files import check_free
from tndisc.backends import list_jobs, open_backend

__all__ = ["ConvergenceWarning", "check_free", "list_jobs", "open_backend"]
