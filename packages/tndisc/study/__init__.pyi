from . import backends as backends  # a released import path
from ._circuits import CompiledFile, compile_file, export, refine, refinement_circuits, refinement_rounds
from ._discovery import Discovery, discover, discovery_results, labelled_files
from ._explanation import explain
from ._grid import Grid
from ._hamiltonians import chain_family, ground_windows, measure, sample
from ._model import Model
from ._model_file import load_model, save_model
from ._phase_diagram import PhaseDiagram, phase_diagram, phase_diagram_circuits, phase_diagram_results
from ._predict import Prediction, predict, prediction_circuits
from ._record import TrainingRecord
from ._reexports import ConvergenceWarning, check_free, open_backend
from ._results import scan_results, training_results, write_folder
from ._saved_states import SavedStates, holds_states, read_states, sample_saved, train_on_saved
from ._scan import Scan, ScanPoint
from ._scan_shots import scan_shots, shot_scan_circuits
from ._scan_states import scan_saved, scan_states, state_scan_circuits
from ._scores import score
from ._sources import Sweep
from ._state_responses import StateResponses, responses_to_states
from ._training import train, train_batch, train_on_states
from ._training_data import train_test_split
from ._training_options import check_training
from .paper import RandomForest, Reproduction, reproduce

__all__ = [
    "CompiledFile",
    "ConvergenceWarning",
    "Discovery",
    "Grid",
    "Model",
    "PhaseDiagram",
    "Prediction",
    "RandomForest",
    "Reproduction",
    "SavedStates",
    "Scan",
    "ScanPoint",
    "StateResponses",
    "Sweep",
    "TrainingRecord",
    "chain_family",
    "check_free",
    "check_training",
    "compile_file",
    "discover",
    "discovery_results",
    "explain",
    "export",
    "ground_windows",
    "holds_states",
    "labelled_files",
    "load_model",
    "measure",
    "open_backend",
    "phase_diagram",
    "phase_diagram_circuits",
    "phase_diagram_results",
    "predict",
    "prediction_circuits",
    "read_states",
    "refine",
    "refinement_circuits",
    "refinement_rounds",
    "reproduce",
    "responses_to_states",
    "sample",
    "sample_saved",
    "save_model",
    "scan_results",
    "scan_saved",
    "scan_shots",
    "scan_states",
    "score",
    "shot_scan_circuits",
    "state_scan_circuits",
    "train",
    "train_batch",
    "train_on_saved",
    "train_on_states",
    "train_test_split",
    "training_results",
    "write_folder",
]
