"""Write tests/backends/fixtures/released.zip: run folders that the real code of each release left behind.

    PYTHONPATH=tests python tools/make_run_fixtures.py

Each release is unpacked from git and run against the stand-in servers. The archive holds the model and the shots, and
for each release and backend a folder with `model.npz.run/` and `printed.json`, the output of each command.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from support.ionq_server import IonQServer
from support.nexus_server import NexusServer
from support.tasks import noisy_neel
from tndisc import shots

ROOT = Path(__file__).parents[1]
RELEASES = ("40b8466", "7ef82c3")
SWEEP = "scan model.npz --hamiltonian tfim --input-chi 2 --param"
COMMANDS = (
    f"{SWEEP} h=0.4:1.6:3 --shots 400",
    f"{SWEEP} h=0.2:1.8:6 --budget 600 --seed 1",
    "scan model.npz scan.csv --shots 12 --seed 2",
    "predict model.npz scan.csv --confidence 0.9 --shots 50 --seed 3",
)

# One process runs all commands, and then a refinement that is smaller than the command line allows.
DRIVER = """
import contextlib, io, json, sys
from tndisc.cli import main
backend, printed = sys.argv[1], {}
for line in sys.argv[2:]:
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*line.split(), "--backend", backend, "--yes", "--poll-interval", "0.01", "--json"]) == 0
    printed[line] = json.loads(out.getvalue())
from tndisc import shots, study
device = study.open_backend(backend, seed=4, run_dir="model.npz.run", max_cost=1e6, poll_interval=0.01)
options = {"shot_budget": 1200, "rounds": 2, "probes": 4}
refined = study.refine(study.load_model("model.npz"), shots.read("shots.csv"), device, **options)
printed["refine"] = refined.info["refined"]
open("printed.json", "w").write(json.dumps(printed))
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        made = Path(scratch, "made")
        made.mkdir()
        shots.write_csv(noisy_neel(), made / "shots.csv")
        shots.write_csv(noisy_neel(1, count=50, disorder=(0.03, 0.1, 0.2, 0.4), labels=None), made / "scan.csv")
        for release in RELEASES:
            archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True, check=True).stdout
            (code := Path(scratch, release)).mkdir()
            subprocess.run(["tar", "-x"], input=archive, cwd=code, check=True)
            for kind in (IonQServer, NexusServer):
                with kind() as server:
                    env = server.environment() | {"PYTHONPATH": str(code / "packages")}
                    if not (made / "model.npz").exists():
                        train = "-m tndisc train shots.csv --chi 2 --effort 0.3 --out model.npz"
                        subprocess.run([sys.executable, *train.split()], cwd=made, env=env, check=True)
                    (folder := made / release / server.backend.partition(":")[0]).mkdir(parents=True)
                    given = [Path(shutil.copy(path, folder)) for path in made.glob("*.*")]
                    command = [sys.executable, "-c", DRIVER, server.backend, *COMMANDS]
                    subprocess.run(command, cwd=folder, env=env, check=True)
                    for path in (*given, *folder.rglob("lock")):
                        path.unlink(missing_ok=True)
                    print(json.dumps([release, server.backend, len(server.jobs), sum(server.shots)]))
        shutil.make_archive(str(ROOT / "tests/backends/fixtures/released"), "zip", made)


if __name__ == "__main__":
    main()
