"""What the stand-ins for Nexus and IonQ share: an HTTP server on 127.0.0.1, and faults to inject into it.

    with IonQServer() as server:
        server.connect(monkeypatch)                       # this process, or
        subprocess.run(command, env=server.environment()) # another
        server.inject("lost_answer")

| fault | what the server does, once for each time it is injected |
|---|---|
| `lost_answer` | accepts a job, then answers 502 |
| `lost_request` | answers 502 without accepting the job |
| `refused` | answers a submission with 400 |
| `forbidden` | answers a submission with 403 and a reason |
| `stalled_answer` | accepts a job and never answers: kill the client once `accepted` is set |
| `unavailable` | answers a poll with 503 |
| `not_found` | answers a request about a job with 404 |
| `stalled_poll` | never answers a poll |
| `unlisted` | leaves all jobs out of one listing |
| `failed` | fails the first circuit of the next job, and says that the job failed while the others still run |
| `missing` | completes the next job without the result of its first circuit, until `restore()` |
| `depleted` | Nexus only: stops the first circuit of the next job after half its shots |

While `authorised` is false every request gets 401, and while `paused` is true no job leaves the queue. While
`straggling` is true, the other circuits of a failed job do not end. With `throttle = n`, every n-th request gets 429.

`account` is the server's own list of what it ran: (circuit, shots ordered, shots given back) for each program.
"""

import json
import os
import socket
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np

HOST = "127.0.0.1"
SECRET = "stand-in-secret-5b1c"


def _leads_outside(variable):
    """Whether an environment variable could hold a real account, or send a request elsewhere."""
    return variable.startswith(("NEXUS_", "IONQ_", "CIRQ_IONQ_")) or variable.lower().endswith("_proxy")


def forbid_network(monkeypatch):
    """Hide the user's accounts from this process, and let it look up no address but the loopback."""
    for variable in filter(_leads_outside, list(os.environ)):
        monkeypatch.delenv(variable)
    resolve = socket.getaddrinfo

    def only_loopback(host, *arguments, **options):
        assert host == HOST, f"A test tried to reach {host}"
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)


def act(matrix, tensor, axes):
    """A matrix on some two-level axes of a tensor."""
    n = len(axes)
    product = np.tensordot(np.reshape(matrix, (2,) * 2 * n), tensor, (range(n, 2 * n), axes))
    return np.moveaxis(product, range(n), axes)


class LoopbackServer:
    """Subclasses give `variables`, `knows`, `accept` and `answer`. `jobs` holds every job accepted, by id."""

    jobs_path: str

    def __init__(self, seed=0):
        self.jobs = {}
        self.submissions = self.requests = self.throttle = 0
        self.account = []
        self.authorised, self.paused, self.straggling = True, False, False
        self.accepted = threading.Event()
        self.random = np.random.default_rng(seed)
        self._faults = Counter()
        self._closing = threading.Event()
        self._lock = threading.Lock()

    def __enter__(self):
        self._http = ThreadingHTTPServer((HOST, 0), _Handler)
        self._http.owner, self.port = self, self._http.server_port
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._closing.set()
        self._http.shutdown()
        self._http.server_close()

    def environment(self):
        """The whole environment for a subprocess whose SDK is to talk to this server."""
        return {name: value for name, value in os.environ.items() if not _leads_outside(name)} | self.variables()

    def connect(self, monkeypatch):
        forbid_network(monkeypatch)
        for name, value in self.variables().items():
            monkeypatch.setenv(name, value)

    def inject(self, fault, times=1):
        self._faults[fault] += times

    def calm(self):
        """Drop the faults that have not struck."""
        self._faults.clear()
        self.throttle, self.paused = 0, False

    def restore(self):
        for job in self.jobs.values():
            job["fault"] = None if job["fault"] == "missing" else job["fault"]

    def strikes(self, fault):
        if self._faults[fault]:
            self._faults[fault] -= 1
            return True
        return False

    def respond(self, method, path, query, headers, body):
        """The status, body and any further headers of the answer, or None for no answer at all."""
        if not (self.authorised and self.knows(headers)):
            return 401, {"error": "Unauthorized"}
        self.requests += 1
        if self.throttle and self.requests % self.throttle == 0:
            return 429, {"error": "Too Many Requests"}
        if method == "POST" and path == self.jobs_path:
            self.submissions += 1
            if self.strikes("lost_request"):
                return 502, {"error": "Bad Gateway"}
            if self.strikes("refused"):
                return 400, {"message": "The device is offline"}
            if self.strikes("forbidden"):
                return 403, {"message": "This group has no access to the device"}
            answer = self.accept(body, next(filter(self.strikes, ("failed", "missing", "depleted")), None))
            self.accepted.set()
            if self.strikes("stalled_answer"):
                return None
            return (502, {"error": "Bad Gateway"}) if self.strikes("lost_answer") else answer
        if path.startswith(self.jobs_path + "/"):
            if self.strikes("unavailable"):
                return 503, {"error": "Service Unavailable"}
            if not path.endswith("estimate") and self.strikes("not_found"):
                return 404, {"error": "Not Found"}
            if self.strikes("stalled_poll"):
                return None
        return self.answer(method, path, query, body)

    def has_ended(self, job):
        """Each job is still queued at its first poll."""
        job["polls"] += not self.paused
        return job["polls"] > 1

    def stragglers_run(self, job):
        """The other circuits of a failed job end a few polls after it."""
        return job["fault"] == "failed" and (self.straggling or job["polls"] <= 5)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        owner, url = self.server.owner, urlsplit(self.path)
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        query = {name: values[0] for name, values in parse_qs(url.query).items()}
        with owner._lock:
            answer = owner.respond(self.command, url.path, query, self.headers, body)
        if answer is None:
            owner._closing.wait(120)
            return
        content = json.dumps(answer[1]).encode()
        self.send_response(answer[0])
        for header in [("Content-Type", "application/json"), ("Content-Length", len(content)), *answer[2:]]:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_GET

    def log_message(self, *arguments):
        pass
