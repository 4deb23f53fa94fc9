"""The numbers of Wall et al., by bond dimension. Their F1 scores are on their training set."""

TRANSITION = 1.0  # of the Ising chain, exactly

F1_FOREST = 0.973
F1_TENSORS = {2: 0.814, 4: 0.910, 8: 0.939}
F1_UNTUNED = {2: 0.360, 4: 0.364, 8: 0.228}
F1_CIRCUIT = {2: 0.764, 4: 0.822, 8: 0.860}

# Table I.
CNOTS = {
    2: {"R": 0, "G": 2, "D": 2, "C": 2},
    4: {"R": 1, "G": 9, "D": 9, "C": 3},
    8: {"R": 3, "G": 42, "D": 41, "C": 8},
}
BURN_IN, WINDOW = 6, 6
GATES_A_RUN = {chi: n["R"] + BURN_IN * n["G"] + WINDOW * n["D"] + n["C"] for chi, n in CNOTS.items()}

# The linear fits to the runs on Quantinuum's H1-2, and the figures that show them.
HARDWARE = {
    2: {"value": 0.962, "mae": 0.03, "r2": 0.90, "figure": 8},
    4: {"value": 0.994, "mae": 0.04, "r2": 0.80, "figure": 9},
}
