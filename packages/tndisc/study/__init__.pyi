from . import backends as backends  # a released import path
from ._circuits.export import CompiledFile, compile_file, export
from ._circuits.refining import RefinementStopped, refine, refinement_circuits, refinement_rounds
from ._discover.discovery import Discovery, Thresholds, discover
from ._discover.files import discovery_results, labelled_files
from ._discover.plane import DiscoveredDiagram
from ._model.file import load_model, save_model
from ._model.model import Model, stack_models
from ._model.record import TrainingRecord
from ._model.scores import score
from ._predict.prediction import Prediction, predict, prediction_circuits
from ._reexports import ConvergenceWarning, check_free, list_jobs, open_backend
from ._results import training_results, write_folder
from ._sample.sampling import measure, sample, sample_saved, sample_sizes
from ._scan.diagram import PhaseDiagram, phase_diagram_results
from ._scan.released import (
    phase_diagram,
    phase_diagram_circuits,
    scan_saved,
    scan_shots,
    scan_states,
    shot_scan_circuits,
    state_scan_circuits,
)
from ._scan.results import Scan, ScanPoint, scan_results
from ._scan.scanning import scan, scan_circuits
from ._scan.sizes import ScanOfSizes
from ._sources.fitted import StateResponses, responses_to_states
from ._sources.grid import Grid
from ._sources.hamiltonians import chain_family, ground_windows
from ._sources.saved import SavedStates, holds_states, read_states
from ._sources.sweep import Sweep
from ._train.data import train_test_split
from ._train.explanation import explain
from ._train.options import TrainingOptions, check_training
from ._train.training import train, train_batch, train_on_saved, train_on_states
from .paper import RandomForest, Reproduction, reproduce

__all__ = [
    "CompiledFile",
    "ConvergenceWarning",
    "DiscoveredDiagram",
    "Discovery",
    "Grid",
    "Model",
    "PhaseDiagram",
    "Prediction",
    "RandomForest",
    "RefinementStopped",
    "Reproduction",
    "SavedStates",
    "Scan",
    "ScanOfSizes",
    "ScanPoint",
    "StateResponses",
    "Sweep",
    "Thresholds",
    "TrainingOptions",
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
    "list_jobs",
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
    "sample_sizes",
    "save_model",
    "scan",
    "scan_circuits",
    "scan_results",
    "scan_saved",
    "scan_shots",
    "scan_states",
    "score",
    "shot_scan_circuits",
    "stack_models",
    "state_scan_circuits",
    "train",
    "train_batch",
    "train_on_saved",
    "train_on_states",
    "train_test_split",
    "training_results",
    "write_folder",
]
