"""Sequences of commands, changes, kills and faults, against both services and both of IonQ's billing rules.

`support.buyer` says what is checked after each command. TNDISC_SEQUENCES=100:140 runs those seeds.
"""

import os
from pathlib import Path

import numpy as np
import pytest

from support.buyer import Buyer, Command
from support.ionq_server import PerCircuitIonQServer
from support.remote import SERVERS

pytestmark = pytest.mark.parametrize("server", [*SERVERS, PerCircuitIonQServer], indirect=True)

SEEDS = range(*map(int, os.environ.get("TNDISC_SEQUENCES", "0:2").split(":")))
FAULTS = "lost_answer lost_request refused unavailable unlisted not_found failed failed missing depleted".split()  # noqa: SIM905


@pytest.fixture
def buyer(server, tmp_path):
    return Buyer(server, tmp_path, 1e4)


def records(buyer):
    return sorted([*Path(os.environ["TNDISC_LEDGER"]).glob("*/jobs/*.json"), *buyer.folder.glob("*/jobs/*.json")])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_sequence(buyer, seed, record_property):
    random, finished, endings = np.random.default_rng(seed), None, []
    buyer.limit = random.choice([1, 2, 4, 100]) * (300 if buyer.server.backend.startswith("ionq") else 60)
    choices = {"kind": ["scan", "adaptive", "decide", "refine"], "points": [3, 4, 7, 8], "shots": [30, 50, 60]}
    choices["repeat"] = [1, 2]
    buyer.command = Command(**{name: random.choice(values).item() for name, values in choices.items()})
    for step in range(8):
        changes = {name: random.choice(values).item() for name, values in choices.items() if random.random() < 0.2}
        if random.random() < 0.2 and (paths := records(buyer)):
            name = paths[random.integers(len(paths))].name
            for path in (path for path in paths if path.name == name):
                path.unlink()
        endings.append(
            buyer.run(
                faults=random.choice(FAULTS, random.poisson(1)).tolist(),
                throttle=random.choice([0, 0, 0, 17]),
                kill_at=random.integers(1, 60) if random.random() < 0.35 else None,
                retry=random.random() < 0.3,
                **changes,
            )
        )
        finished = buyer.command if endings[-1] == "complete" else finished
        if finished and random.random() < 0.25:
            buyer.command, buyer.out, before = finished, f"out{step}", buyer.bought
            assert (buyer.run(), buyer.bought) == ("complete", before)
    buyer.limit = 1e5
    buyer.run(retry=True)
    before = buyer.bought
    assert buyer.run() == "complete" or buyer.command.kind == "refine"  # Its frozen rounds keep their losses.
    assert buyer.bought == before
    record_property("endings", " ".join(endings))


def test_another_output_buys_nothing_and_is_under_the_same_limit(buyer):
    quote = buyer.quote()
    buyer.limit = quote["hqc"] or quote["price"]
    for buyer.out in "abcde":
        assert (buyer.run(), buyer.bought) == ("complete", 350)
    buyer.out, buyer.limit = "f", buyer.server.charged + 1
    assert buyer.run(shots=60) == "refused"


@pytest.mark.parametrize(("kind", "again"), [("refine", 0), ("adaptive", 1), ("decide", 1)])
def test_a_retry_buys_no_later_round_again(buyer, kind, again):
    assert buyer.run(kind=kind, faults=["failed"]) == "short"
    before, (lost,) = buyer.bought, [ordered for _, ordered, returned in buyer.server.account if not returned]
    assert buyer.run(retry=True) == ("complete" if again else "short")
    assert buyer.bought == before + again * lost or kind == "decide"  # The circuit that was lost goes on from there.


@pytest.mark.parametrize("kind", ["refine", "adaptive", "decide"])
def test_the_limit_covers_every_round_and_the_advised_one_is_enough(buyer, kind):
    buyer.command = Command(kind)
    quote = buyer.quote()
    buyer.limit = 0.99 * (quote["hqc"] or quote["price"])
    with pytest.raises(ValueError, match="Raise it to") as refusal:
        buyer.command(buyer.open())
    assert not buyer.server.jobs
    buyer.limit = float(str(refusal.value).partition("Raise it to ")[2].split()[0].rstrip(".,"))
    assert buyer.run() == "complete"
    assert len(buyer.server.jobs) >= 3


def test_more_shots_and_one_more_point_are_topped_up(buyer):
    for changes, bought in [({}, 350), ({"shots": 60}, 420), ({"points": 8}, 480), ({"shots": 30}, 480)]:
        assert (buyer.run(**changes), buyer.bought) == ("complete", bought)
    assert "Reused 240 shots" in buyer.messages[-1]
    assert (buyer.run(repeat=2), buyer.run(), buyer.bought) == ("complete", "complete", 720)


def test_the_same_backend_resumes_after_a_timeout(buyer):
    def pause_in_the_second_round(message):
        buyer.server.paused = message.startswith("Submitted") and len(buyer.server.jobs) == 2

    buyer.command = Command("refine")
    backend = buyer.open(timeout=3, notify=pause_in_the_second_round)
    assert buyer.run(backend=backend) == "stopped"
    assert (buyer.run(backend=backend), buyer.bought) == ("complete", 600)


def test_a_damaged_record_is_recovered_once_it_is_deleted(buyer):
    buyer.run(points=3)
    for path in records(buyer):
        path.write_text("{")
    with pytest.raises(ValueError, match=r"damaged.*Delete it"):
        buyer.open()
    for path in records(buyer):
        path.unlink()
    assert (buyer.run(), buyer.bought) == ("complete", 150)
    assert any("was lost: recovering" in message for message in buyer.messages)


def test_a_404_closes_no_job_and_a_429_loses_no_download(buyer):
    assert (buyer.run(points=8, faults=["not_found"] * 5, throttle=7), buyer.bought) == ("complete", 400)
