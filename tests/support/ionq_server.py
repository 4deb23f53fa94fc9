"""A stand-in for version 0.4 of IonQ's API, which simulates the JSON it receives on a state vector of its own."""

import functools
import json
import uuid

import numpy as np

from support.loopback import HOST, SECRET, LoopbackServer, act

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
GENERATORS = {"rx": X, "ry": Y, "rz": Z, "zz": np.kron(Z, Z)}
PHASES = {"z": 1, "s": 1 / 2, "si": -1 / 2, "t": 1 / 4, "ti": -1 / 4}
FIXED = {"x": X, "y": Y, "h": (X + Z) / np.sqrt(2), "cnot": np.eye(4)[[0, 1, 3, 2]]}
FIXED |= {name: np.diag([1, np.exp(1j * np.pi * turn)]) for name, turn in PHASES.items()}

QUBITS = {"simulator": 29, "qpu.aria-1": 25, "qpu.forte-1": 36, "qpu.tempo-1": 40}  # Tempo's size is made up.
# One user's published quote for Forte, in dollars. The minimum with debiasing is made up.
ONE_QUBIT_GATE, TWO_QUBIT_GATE, MINIMUM, DEBIASED_MINIMUM = 0.000164, 0.001121, 25.79, 150.0


def simulate(program):
    """The probability of each basis state. As at IonQ, qubit 0 is the least significant bit."""
    n = program["qubits"]
    state = np.eye(1, 2**n, dtype=complex).reshape((2,) * n)
    for gate in program["circuit"]:
        name = gate["gate"]
        if name in FIXED:
            matrix = FIXED[name]
        else:
            pauli, half = GENERATORS[name], gate["rotation"] / 2
            matrix = np.cos(half) * np.eye(len(pauli)) - 1j * np.sin(half) * pauli
        qubits = [gate["control"], gate["target"]] if name == "cnot" else gate["targets"]
        state = act(matrix, state, [n - 1 - qubit for qubit in qubits])
    return np.abs(state.ravel()) ** 2


@functools.lru_cache(maxsize=256)
def _simulate_once(text):
    return simulate(json.loads(text))


def _price(backend, one, two, shots, debiasing):
    minimum = DEBIASED_MINIMUM if debiasing else MINIMUM
    return 0.0 if backend == "simulator" else max(minimum, shots * (one * ONE_QUBIT_GATE + two * TWO_QUBIT_GATE))


class IonQServer(LoopbackServer):
    """See `support.loopback` for its use and its faults. A machine's histogram is sampled; the simulator's is exact.

    `estimates` is the form of a price: `rate_card`, the earlier `rate_information`, `refused` for machines, or None
    for a gateway that knows only jobs of one circuit. The minimum charge is for each `job` or each `circuit`, as
    `billing` says, and bills are `surcharge` times the estimates. A job's children are listed in a random order.
    """

    jobs_path = "/v0.4/jobs"
    backend = "ionq:qpu.forte-1"
    estimates = "rate_card"
    billing, surcharge = "job", 1.0

    @staticmethod
    def spelling(circuit):
        """A Cirq circuit as it appears in `account`."""
        from tndisc.hw_ionq import serialise

        return json.dumps(serialise(circuit).input["circuit"])

    def __enter__(self):
        self.children = {}
        return super().__enter__()

    def variables(self):
        return {"IONQ_REMOTE_HOST": f"http://{HOST}:{self.port}", "IONQ_API_KEY": SECRET}

    def knows(self, headers):
        return headers["Authorization"] == f"apiKey {SECRET}"

    @property
    def shots(self):
        """The shots of every circuit accepted."""
        return [int(job["request"]["shots"]) for job in self.jobs.values() for _ in job["histograms"]]

    @property
    def charged(self):
        """The dollars that all accepted jobs come to."""
        return sum(job["price"] for job in self.jobs.values())

    def accept(self, body, fault):
        source, shots, backend = body["input"], int(body["shots"]), body["backend"]
        batch = body["type"] == "ionq.multi-circuit.v1"
        circuits = [each["circuit"] for each in (source["circuits"] if batch else [source])]
        names = [each.get("name") for each in source["circuits"]] if batch else None
        gates = [gate["gate"] for circuit in circuits for gate in circuit]
        debiasing = body.get("settings", {}).get("error_mitigation", {}).get("debiasing", shots >= 500)
        if len(circuits) > 5000 or len(gates) > 150_000 or (batch and not self.estimates):
            return 400, {"message": "Too many circuits or gates"}
        if backend not in QUBITS or (debiasing and shots < 500):
            return 400, {"message": "No such backend, or too few shots for debiasing"}
        histograms = []
        for circuit in circuits:
            frequencies = _simulate_once(json.dumps({"qubits": source["qubits"], "circuit": circuit}))
            if backend != "simulator":
                frequencies = self.random.multinomial(shots, frequencies / frequencies.sum()) / shots
            histograms.append({str(state): frequencies[state] for state in np.flatnonzero(frequencies > 1e-15)})
        job_id, children = str(uuid.uuid4()), [str(uuid.uuid4()) for _ in circuits] if batch else None
        self.jobs[job_id] = {"request": body, "histograms": histograms, "children": children, "debiasing": debiasing}
        self.jobs[job_id] |= {"fault": fault, "polls": 0, "names": names}
        self.jobs[job_id]["listed"] = children and self.random.permutation(children).tolist()
        billed = [[gate["gate"] for gate in circuit] for circuit in circuits] if self.billing == "circuit" else [gates]
        twos = [each.count("cnot") + each.count("zz") for each in billed]
        prices = [
            _price(backend, len(each) - two, two, shots, debiasing) for each, two in zip(billed, twos, strict=True)
        ]
        self.jobs[job_id]["price"] = self.surcharge * sum(prices)
        lost = fault in ("failed", "missing")
        self.account += [(json.dumps(each), shots, 0 if lost and not i else shots) for i, each in enumerate(circuits)]
        self.children |= {child: (job_id, number) for number, child in enumerate(children or ())}
        return 201, {"id": job_id, "status": "submitted"}

    def answer(self, method, path, query, body):
        if path == self.jobs_path:  # One job a page, so that a client has to turn pages.
            ids, page = [] if self.strikes("unlisted") else list(self.jobs), int(query.get("next", 0))
            listed = [self._describe(job_id, "ready") for job_id in ids[page : page + 1]]
            return 200, {"jobs": listed, "next": str(page + 1) if page + 1 < len(ids) else None}
        if path == "/v0.4/backends":
            return 200, [{"backend": name, "qubits": size, "status": "available"} for name, size in QUBITS.items()]
        name, _, part = path.removeprefix(self.jobs_path + "/").partition("/")
        if name == "estimate" and self.estimates:
            return self._estimate(query)
        job_id, number = self.children.get(name, (name, 0))
        if job := self.jobs.get(job_id):
            children = job["children"] if name == job_id else None
            there = [self._status(job, each) == "completed" for each in range(len(job["histograms"]))]
            there[0] &= job["fault"] != "missing"
            if not part:
                if name == job_id:
                    self.has_ended(job)
                own = {"child_job_ids": job["listed"]} if name == job_id else {"name": job["names"][number]}
                return 200, self._describe(job_id, self._status(job, number)) | {"id": name} | own
            if part == "cost" and self.estimates:
                cost = {"value": job["price"], "unit": "usd"}
                return 200, {"dry_run": False, "estimated_cost": cost} | ({"cost": cost} if job["polls"] > 1 else {})
            if part == "results/probabilities" and not children and there[number]:
                return 200, job["histograms"][number]
            if part == "results/probabilities/aggregated" and children and self._status(job, 0) == "completed":
                return 200, {child: job["histograms"][i] for i, child in enumerate(children) if there[i]}
        return 404, {"error": "Not Found"}

    def _estimate(self, query):
        if self.estimates == "refused" and query["backend"] != "simulator":
            return 404, {"error": "No rates for this backend"}
        size = [int(query.get(name, 0)) for name in ("1q_gates", "2q_gates", "shots")]
        debiasing = query.get("error_mitigation") == "true"
        price = _price(query["backend"], *size, debiasing)
        rates = {"job_cost_minimum": _price(query["backend"], 0, 0, 1, debiasing)}
        if self.estimates == "rate_information":
            return 200, {"estimated_cost": price, "cost_unit": "usd", "rate_information": rates}
        return 200, {"estimated_total_cost": price, "estimated_unit": "usd", "rate_card": {"rates": [rates]}}

    def _status(self, job, number):
        """That of one circuit. The job has the status of its first."""
        if job["polls"] <= 1:
            return "ready"
        if job["fault"] == "failed" and number == 0:
            return "failed"
        return "started" if self.stragglers_run(job) else "completed"

    def _describe(self, job_id, status):
        request = self.jobs[job_id]["request"]
        return {
            "id": job_id,
            "status": status,
            "stats": {"qubits": request["input"]["qubits"]},
            **{field: request[field] for field in ("name", "backend", "metadata")},
            **({"failure": {"code": "SystemCancel", "error": "An ion was lost"}} if status == "failed" else {}),
        }


class PerCircuitIonQServer(IonQServer):
    billing = "circuit"
