"""A stand-in for Quantinuum's Nexus, which simulates the TKET circuits it receives on a density matrix of its own.

It runs a HUGR on Selene, and prices it from the operations that Selene counts.
"""

import base64
import json
import tempfile
import uuid
from pathlib import Path

import numpy as np
from pytket.circuit import Circuit, OpType

from support.loopback import HOST, SECRET, LoopbackServer, act

NOW = "2026-01-01T00:00:00+00:00"
NATIVE = {OpType.PhasedX, OpType.Rz, OpType.ZZPhase}
RESET = [[1, 0, 0, 1], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]  # On a qubit's row and column indices.
SNAPSHOT = {
    "name": "QuantinuumBackend",
    "version": "0",
    "device": {"nodes": [], "edges": [], "n_nodes": 56, "fully_connected": True},
    "gate_set": [],
    "supports_fast_feedforward": True,
    "supports_reset": True,
    "supports_midcircuit_measurement": True,
    "misc": {},
}
HOSTED = ("H1-Emulator", "H2-Emulator", "H2-1LE")
QUBITS = {"H2-1": 56, "H2-1SC": 56, "H2-9": 8} | dict.fromkeys(HOSTED, 20)  # H2-9 is made up.


def simulate(circuit):
    """The probability of each basis state, qubit 0 most significant, and the qubit that each bit measures."""
    n, measured = circuit.n_qubits, {}
    rho = np.eye(1, 4**n, dtype=complex).reshape((2,) * 2 * n)
    for command in circuit:
        rows = [circuit.qubits.index(qubit) for qubit in command.qubits]
        columns = [n + row for row in rows]
        if command.op.type == OpType.Measure:
            measured[command.bits[0]] = rows[0]
        elif command.op.type == OpType.Reset:
            rho = act(RESET, rho, rows + columns)
        else:
            assert command.op.type in NATIVE, f"{command} is no native gate"
            matrix = command.op.get_unitary()
            rho = act(matrix.conj(), act(matrix, rho, rows), columns)
    return np.maximum(np.diag(rho.reshape(2**n, 2**n)).real, 0), measured


def _resource(kind, name, project=None, **attributes):
    return {
        "id": str(uuid.uuid4()),
        "type": kind,
        "attributes": {"name": name, "timestamps": {"created": NOW, "modified": NOW}, **attributes},
        "relationships": {"project": {"data": {"id": project and project["id"], "type": "project"}}},
    }


def _device(definition):
    config = definition["backend_config"]
    return config["system_name" if config["type"] == "HeliosConfig" else "device_name"]


def _status(name, **fields):
    return {"status": name, "message": "", **fields}


class NexusServer(LoopbackServer):
    """See `support.loopback` for its use and its faults."""

    jobs_path = "/api/jobs/v1beta3"
    backend = "nexus:H2-1"

    @staticmethod
    def spelling(circuit):
        """A Cirq circuit as it appears in `account`."""
        from tndisc.hw_quantinuum import compile_native

        return str(compile_native(circuit).get_commands())

    def __enter__(self):
        self.project, self.programs, self.results = None, {}, {}
        self._login = tempfile.TemporaryDirectory()
        tokens = {"id": {"access_token": SECRET}, "token": {"refresh_token": SECRET, "delete_version_after": None}}
        for name, data in tokens.items():
            Path(self._login.name, f"{name}.json").write_text(json.dumps({"data": data}))
        return super().__enter__()

    def __exit__(self, *error):
        self._login.cleanup()
        super().__exit__(*error)

    def variables(self):
        return {
            "NEXUS_PROTOCOL": "http",
            "NEXUS_DOMAIN": HOST,
            "NEXUS_PORT": str(self.port),
            "NEXUS_STORE_TOKENS": "false",
            "NEXUS_TOKEN_PATH": self._login.name,
            "NEXUS_CONFIG_FILE": str(Path(self._login.name, "config")),
        }

    def connect(self, monkeypatch):
        """qnexus reads its settings once, at import, so they are also put into the module."""
        super().connect(monkeypatch)
        from qnexus import client, config

        for name, value in config.Config(_env_file=None):
            monkeypatch.setattr(config.CONFIG, name, value)
        monkeypatch.setattr(client, "_nexus_client", None)

    def knows(self, headers):
        return any(f"myqos_{token}={SECRET}" in headers.get("Cookie", "") for token in ("id", "oat"))

    @property
    def shots(self):
        """The shots of every circuit accepted."""
        return [item["n_shots"] for job in self.jobs.values() for item in job["definition"]["items"]]

    @property
    def charged(self):
        """The HQC that all accepted jobs come to, once each of their programs has ended."""
        jobs = [job["definition"] for job in self.jobs.values()]
        paid = [job for job in jobs if not _device(job).endswith("SC")]
        return sum(item["status"]["cost"] for job in paid for item in job["items"])

    def accept(self, body, fault):
        request = body["data"]["attributes"]
        items, device = request["definition"]["items"], _device(request["definition"])
        if len(items) > 300 or any(item["n_shots"] > 10_000 for item in items):
            return 422, {"message": "Too many programs or shots"}
        helios = request["definition"]["backend_config"]["type"] == "HeliosConfig"
        if helios != device.startswith("Helios") or any(
            helios != ("hugr" in self.programs[i["program_id"]]) for i in items
        ):
            return 422, {"message": "Helios takes a HUGR and a HeliosConfig, and the H-series neither"}
        if device in ("Helios-1", "Helios-1E") and not all("max_cost" in item for item in items):
            return 422, {"message": "Each program for Helios needs a max_cost"}
        for number, item in enumerate(items):
            own = fault if number == 0 else None
            if own == "failed":
                item["status"], returned = _status("ERROR", error_detail="An ion was lost", cost=0.0), 0
            else:
                returned = (self._emulate if helios else self._execute)(item, device, own)
            program = self.programs[item["program_id"]]
            spelt = program["hugr"] if helios else str(program["circuit"].get_commands())
            self.account.append((spelt, item["n_shots"], 0 if own == "missing" else returned))
        resource = _resource("job", request["name"], self.project, job_type="execute")
        job = {"resource": resource, "definition": request["definition"], "fault": fault, "polls": 0}
        self.jobs[resource["id"]] = job
        return 202, {"data": self._describe(job, ended=False)}

    def _emulate(self, item, device, fault):
        import selene_sim

        with tempfile.TemporaryDirectory() as folder:
            program = selene_sim.build(self.programs[item["program_id"]]["hugr"], build_dir=Path(folder))
            metrics, seed = selene_sim.MetricStore(), int(self.random.integers(2**31))
            runs = program.run_shots(selene_sim.Quest(), 6, item["n_shots"], event_hook=metrics, random_seed=seed)
            shots = [list(shot) for shot in runs]
        count = metrics.shots[0]["user_program"]  # Its resets include one for each qubit's preparation.
        spam = count["reset_count"] + count["measure_request_count"]
        each = (count["rxy_count"] + 10 * count["rzz_count"] + 5 * spam) / 5000
        kept = shots[: int((item.get("max_cost", 1e9) - 5) / each + 1e-6)]
        item["status"] = _status("COMPLETED" if kept == shots else "DEPLETED", cost=5 + each * len(kept))
        item["result_id"], item["result_type"] = str(uuid.uuid4()), "QSYS"
        item["half_way"] = item["result_id"]
        self.results[item["result_id"]] = item["program_id"], [kept[: len(kept) // 2], kept[len(kept) // 2 :]]
        return len(kept)

    def _execute(self, item, device, fault):
        circuit = self.programs[item["program_id"]]["circuit"]
        kinds = [command.op.type for command in circuit]
        spam = circuit.n_qubits + kinds.count(OpType.Reset) + kinds.count(OpType.Measure)
        cost = 5 + item["n_shots"] * (kinds.count(OpType.PhasedX) + 10 * kinds.count(OpType.ZZPhase) + 5 * spam) / 5000
        cost *= device not in HOSTED
        depleted = fault == "depleted" or cost > item.get("max_cost", np.inf) + 1e-6
        probabilities, measured = simulate(circuit)
        shots = item["n_shots"] // 2 if depleted else item["n_shots"]
        states = self.random.choice(len(probabilities), shots, p=probabilities / probabilities.sum())
        bits = circuit.bits[::-1]  # Any order is allowed, since the result names its bits.
        readouts = np.stack([states >> (circuit.n_qubits - 1 - measured[bit]) & 1 for bit in bits], axis=1)
        readouts *= not device.endswith("SC")  # The syntax checker answers with zeros, and states the machine's price.
        item["status"] = _status("DEPLETED" if depleted else "COMPLETED", cost=cost)
        item["result_id"], item["result_type"] = self._store(item, bits, readouts), "PYTKET"
        item["half_way"] = self._store(item, bits, readouts[: (shots + 1) // 2])
        return shots

    def _store(self, item, bits, readouts):
        array = {"width": len(bits), "array": np.packbits(readouts, axis=1).tolist()}
        result = _resource("result", "", bits=[bit.to_list() for bit in bits], qubits=[], shots=array)
        del result["attributes"]["name"], result["attributes"]["timestamps"]
        result["relationships"] = {"program": {"data": {"id": item["program_id"], "type": "circuit"}}}
        self.results[result["id"]] = result
        return result["id"]

    def answer(self, method, path, query, body):
        match method, path.split("/")[2:]:
            case "POST", ["tokens", "refresh"]:
                return 200, {}, ("Set-Cookie", f"myqos_id={SECRET}; Path=/")
            case "POST", ["projects", _]:
                name = body["data"]["attributes"]["name"]
                self.project = _resource("project", name, contents_modified=NOW, archived=False)
                return 201, {"data": self.project}
            case "GET", ["projects", _]:
                return self._page([self.project] if self.project else [], query)
            case "POST", ["circuits", _]:
                attributes = body["data"]["attributes"]
                resource = _resource("circuit", attributes["name"], self.project)
                self.programs[resource["id"]] = {"resource": resource, "circuit": Circuit.from_dict(attributes)}
                return 201, {"data": resource}
            case "POST", ["hugr", _]:
                attributes = body["data"]["attributes"]
                resource = _resource("hugr", attributes["name"], self.project)
                self.programs[resource["id"]] = {"resource": resource, "hugr": base64.b64decode(attributes["contents"])}
                return 201, {"data": resource}
            case "GET", ["qsys_results", _, "partial", result] if int(query["chunk_number"]) < 2:
                program, chunks = self.results[result]
                data = {"attributes": {"results": chunks[int(query["chunk_number"])]}}
                data["relationships"] = {"program": {"data": {"id": program, "type": "hugr"}}}
                return 200, {"data": data, "included": [{"type": "backend_snapshot", "attributes": SNAPSHOT}]}
            case "GET", ["circuits" | "hugr", _, program] if program in self.programs:
                return 200, {"data": self.programs[program]["resource"], "included": [self.project]}
            case "GET", ["jobs", _]:
                jobs = [] if self.strikes("unlisted") else self.jobs.values()
                return self._page([self._describe(job, ended=False) for job in jobs], query)
            case "GET", ["jobs", _, job] if job in self.jobs:
                data = self._describe(self.jobs[job], self.has_ended(self.jobs[job]))
                return 200, {"data": data, "included": [self.project]}
            case "GET", [_, "available_devices"]:
                devices = [
                    SNAPSHOT | {"device_name": name, "device": SNAPSHOT["device"] | {"n_nodes": size}}
                    for name, size in QUBITS.items()
                ]
                return 200, [
                    {"is_local": each["device_name"] in HOSTED, "backend_info_list": [each]} for each in devices
                ]
            case "GET", ["results", _, result] if result in self.results:
                snapshot = {"type": "backend_snapshot", "attributes": SNAPSHOT}
                return 200, {"data": self.results[result], "included": [snapshot]}
        return 404, {"message": "Not found"}

    def _page(self, resources, query):
        named = [resource for resource in resources if resource["attributes"]["name"] == query["filter[name_exact]"]]
        return 200, {"data": named if query["page[number]"] == "0" else [], "included": [self.project]}

    def _describe(self, job, ended):
        items = job["definition"]["items"]
        programs = [
            {"id": item["program_id"], "type": self.programs[item["program_id"]]["resource"]["type"]} for item in items
        ]
        if ended and self.stragglers_run(job):  # One program is half done, and the others are still queued.
            status = _status("ERROR", cost=0.0)
            running = [item | {"status": _status("RUNNING"), "result_id": item["half_way"]} for item in items[1:2]]
            queued = [{"program_id": item["program_id"], "status": _status("QUEUED")} for item in items[2:]]
            items = [items[0], *running, *queued]
        elif ended:
            worst = max((item["status"]["status"] for item in items), key=["COMPLETED", "DEPLETED", "ERROR"].index)
            status = _status(worst, cost=sum(item["status"]["cost"] for item in items))
            items = items[1:] if job["fault"] == "missing" else items
        else:
            status = _status("QUEUED")
            items = [{"program_id": item["program_id"], "status": status} for item in items]
        resource, definition = job["resource"], job["definition"] | {"items": items}
        return resource | {
            "attributes": resource["attributes"] | {"status": status, "definition": definition},
            "relationships": resource["relationships"] | {"programs": {"data": programs}},
        }
