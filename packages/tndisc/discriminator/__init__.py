"""The R, G, D, C model: contractions, losses, training and inference."""

from ._batching import batch_map
from ._compilation import CompiledTensors, compile_tensors
from ._gates import Noise
from ._inference import probabilities, window_probabilities
from ._inputs import Examples, ShotBatch, from_shots, from_states, pack, stack_windows
from ._inputs import compressed as compressed
from ._losses import HingeLoss, VoteLoss
from ._observable import Observable, leading_strings, observable, string_expectations
from ._plain import plain_shot as plain_shot
from ._restarts import tensors_from_restarts, tune_from_restarts
from ._structures import fit_gates, layered_gates
from ._tensors import Tensors, classification_cost, refine_tensors, train_tensors
from ._tuning import circuit_cost, tune_angles
from ._unitaries import train_unitaries
from .search import SearchResult, search_circuit, search_circuits

__all__ = [
    "CompiledTensors",
    "Examples",
    "HingeLoss",
    "Noise",
    "Observable",
    "SearchResult",
    "ShotBatch",
    "Tensors",
    "VoteLoss",
    "batch_map",
    "circuit_cost",
    "classification_cost",
    "compile_tensors",
    "fit_gates",
    "from_shots",
    "from_states",
    "layered_gates",
    "leading_strings",
    "observable",
    "pack",
    "probabilities",
    "refine_tensors",
    "search_circuit",
    "search_circuits",
    "stack_windows",
    "string_expectations",
    "tensors_from_restarts",
    "train_tensors",
    "train_unitaries",
    "tune_angles",
    "tune_from_restarts",
    "window_probabilities",
]
