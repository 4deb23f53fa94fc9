"""A stand-in for version 0.4 of IonQ's API, which simulates the JSON it receives on a state vector of its own."""

import uuid

import numpy as np
from scipy.linalg import expm

from support.loopback import HOST, SECRET, LoopbackServer, act

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
GENERATORS = {"rx": X, "ry": Y, "rz": Z, "zz": np.kron(Z, Z)}
PHASES = {"z": 1, "s": 1 / 2, "si": -1 / 2, "t": 1 / 4, "ti": -1 / 4}
FIXED = {"x": X, "y": Y, "h": (X + Z) / np.sqrt(2), "cnot": np.eye(4)[[0, 1, 3, 2]]}
FIXED |= {name: np.diag([1, np.exp(1j * np.pi * turn)]) for name, turn in PHASES.items()}


def simulate(program):
    """The probability of each basis state. As at IonQ, qubit 0 is the least significant bit."""
    n = program["qubits"]
    state = np.eye(1, 2**n, dtype=complex).reshape((2,) * n)
    for gate in program["circuit"]:
        name = gate["gate"]
        matrix = FIXED[name] if name in FIXED else expm(-0.5j * gate["rotation"] * GENERATORS[name])
        qubits = [gate["control"], gate["target"]] if name == "cnot" else gate["targets"]
        state = act(matrix, state, [n - 1 - qubit for qubit in qubits])
    return np.abs(state.ravel()) ** 2


class IonQServer(LoopbackServer):
    """See `support.loopback` for its use and its faults. A machine's histogram is sampled; the simulator's is exact."""

    jobs_path = "/v0.4/jobs"
    backend = "ionq:qpu.forte-1"

    def variables(self):
        return {"IONQ_REMOTE_HOST": f"http://{HOST}:{self.port}", "IONQ_API_KEY": SECRET}

    def knows(self, headers):
        return headers["Authorization"] == f"apiKey {SECRET}"

    @property
    def shots(self):
        """The shots of every circuit accepted."""
        return [int(job["request"]["shots"]) for job in self.jobs.values()]

    def accept(self, body, fault):
        frequencies, shots = simulate(body["input"]), int(body["shots"])
        if body["backend"] != "simulator":
            frequencies = self.random.multinomial(shots, frequencies / frequencies.sum()) / shots
        histogram = {str(state): value for state, value in enumerate(frequencies.tolist()) if value > 1e-15}
        job_id = str(uuid.uuid4())
        self.jobs[job_id] = {"request": body, "histogram": histogram, "fault": fault, "polls": 0}
        return 201, {"id": job_id, "status": "submitted"}

    def answer(self, method, path, query, body):
        if path == self.jobs_path:  # One job a page, so that a client has to turn pages.
            ids, page = [] if self.strikes("unlisted") else list(self.jobs), int(query.get("next", 0))
            listed = [self._describe(job_id, ended=False) for job_id in ids[page : page + 1]]
            return 200, {"jobs": listed, "next": str(page + 1) if page + 1 < len(ids) else None}
        job_id, _, part = path.removeprefix(self.jobs_path + "/").partition("/")
        job = self.jobs.get(job_id)
        if job and not part:
            return 200, self._describe(job_id, self.has_ended(job))
        if job and part == "results/probabilities" and not job["fault"]:
            return 200, job["histogram"]
        return 404, {"error": "Not Found"}

    def _describe(self, job_id, ended):
        request, failed = self.jobs[job_id]["request"], ended and self.jobs[job_id]["fault"] == "failed"
        return {
            "id": job_id,
            "status": "failed" if failed else "completed" if ended else "ready",
            "stats": {"qubits": request["input"]["qubits"]},
            **{field: request[field] for field in ("name", "backend", "metadata")},
            **({"failure": {"code": "SystemCancel", "error": "An ion was lost"}} if failed else {}),
        }
