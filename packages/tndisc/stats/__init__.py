"""Scores and their limits, intervals, Bayesian stopping, transition estimates and adaptive scans."""

# Names imported "as" themselves serve the other packages, and are not public.
from ._adaptive import ScanCounts, adaptive_scan, plan_shots
from ._binomial import Decision, class_from_counts, class_from_samples, standard_error, wilson_interval
from ._boundaries import ClassBoundary, class_boundaries, likeliest
from ._crossing import crossing_summary as crossing_summary
from ._crossing import linear_crossing, repeated_crossings
from ._curve import count_swings
from ._limits import bayes_f1, helstrom
from ._means import GroupMeans, group_means
from ._response import Response as Response
from ._results import Estimate, Estimates, LinearFit, Result, Transition
from ._runs import share_out, through_noise
from ._scores import confusion_matrix, f1, f1_scores, f1_vote, macro_f1, single_shot
from ._transition import estimate_transition
from ._vote import vote_probabilities

__all__ = [
    "ClassBoundary",
    "Decision",
    "Estimate",
    "Estimates",
    "GroupMeans",
    "LinearFit",
    "Result",
    "ScanCounts",
    "Transition",
    "adaptive_scan",
    "bayes_f1",
    "class_boundaries",
    "class_from_counts",
    "class_from_samples",
    "confusion_matrix",
    "count_swings",
    "estimate_transition",
    "f1",
    "f1_scores",
    "f1_vote",
    "group_means",
    "helstrom",
    "likeliest",
    "linear_crossing",
    "macro_f1",
    "plan_shots",
    "repeated_crossings",
    "share_out",
    "single_shot",
    "standard_error",
    "through_noise",
    "vote_probabilities",
    "wilson_interval",
]
