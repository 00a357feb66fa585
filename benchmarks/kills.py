"""Kills the command and the dashboard's server while they enrol, and times one enrolment into a large trial."""

import contextlib
import itertools
import multiprocessing
import os
import random
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from core import Record, enrol, enrol_in_file, set_access, start_trial, verify
from core.cli.dashboard import APP
from core.cli.main import main
from core.files import TRIALS_VARIABLE
from core.simulated import pilot
from core.table import table_from_frame
from core.trial.checkpoint import CHECKPOINTS_VARIABLE
from core.trial.joining import joined

from .dashboard_client import Visitor

PASSPHRASE = "a simulated trial"
LARGE_TRIAL = 5_000
# These are loaded before forking, so that a kill interrupts the work and not the imports.
LOADED = [
    "benchmarks.kills",
    "streamlit.web.cli",
    "uvicorn",
    "pages.ui.shared.shell",
    "pages.ui.enrol.manager",
    "cvxpy",
]

ShownArms = dict[str, str]  # the arms that were shown, by patient


class KillResults(NamedTuple):
    kills: int
    shown: int
    lost: int
    stored_unseen: int  # killed after the save and before the arm was shown
    verifies: bool


@contextlib.contextmanager
def _killable_process(work: Callable[..., None], *arguments: object) -> Iterator[Callable[[], None]]:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LOADED)
    process = context.Process(target=work, args=arguments, daemon=True)
    process.start()
    try:
        yield process.kill
    finally:
        process.kill()
        process.join()


def _wait_for(ready: Callable[[], object]) -> None:
    deadline = time.monotonic() + 120
    while not ready():
        if time.monotonic() > deadline:
            raise TimeoutError("The process did not start.")
        time.sleep(0.01)


def _enrol_for_ever(path: Path, screen: Path, name: str) -> None:
    with screen.open("w", buffering=1) as sys.stdout, open(os.devnull, "w") as sys.stderr:
        for number in itertools.count():
            main(["enrol", str(path), "--id", f"{name}x{number}", f"age={random.randint(20, 80)}"])


def kill_the_command(path: Path, name: str, rng: random.Random) -> ShownArms:
    screen = path.with_name(f"{name}.txt")
    with _killable_process(_enrol_for_ever, path, screen, name):
        _wait_for(lambda: screen.exists() and screen.stat().st_size)
        time.sleep(rng.uniform(0, 0.1))
    return dict(re.findall(r"(\w+): arm (\w)", screen.read_text()))


def _serve(folder: Path, port: int) -> None:
    from streamlit.web.cli import main as streamlit

    os.environ[TRIALS_VARIABLE] = str(folder)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    streamlit(["run", str(APP), "--server.address=127.0.0.1", f"--server.port={port}", "--server.headless=true"])


def _listens(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def kill_the_server(path: Path, name: str, rng: random.Random) -> ShownArms:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with _killable_process(_serve, path.parent, port) as kill:
        _wait_for(lambda: _listens(port))
        with connect(f"ws://127.0.0.1:{port}/_stcore/stream", proxy=None, open_timeout=120) as connection:
            visitor = Visitor(connection)
            killer = threading.Timer(rng.uniform(0, 0.4), kill)
            visitor.submit()
            visitor.submit("Open the trial", {"Passphrase": PASSPHRASE})
            with contextlib.suppress(WebSocketException, OSError):
                for number in itertools.count():
                    entry = {"Patient id": f"{name}x{number}", "age": str(rng.randint(40, 60))}
                    visitor.submit("Check and enrol", entry)
                    visitor.submit("Confirm and randomise", entry)
                    if number == 0:
                        killer.start()
                    visitor.submit("Next patient")
            killer.cancel()
    return dict(re.findall(r"\*\*(\w+)\*\* is in arm \*\*(\w)", " ".join(visitor.shown)))


def run_kills(kill: Callable[[Path, str, random.Random], ShownArms], kills: int, folder: Path) -> KillResults:
    """One trial continues through every kill. If its file ever fails to open, this raises."""
    os.environ[CHECKPOINTS_VARIABLE] = str(folder / "checkpoints")
    path = folder / "Simulated.json"
    rng = random.Random(0)
    shown = ShownArms()
    set_access(start_trial({"age": "number"}, 3), passphrase=PASSPHRASE).save(path)
    for number in range(kills):
        shown |= kill(path, f"K{number}", rng)
        stored = {step.patient_id: step.arm for step in Record.open(path).enrolments}
    lost = sum(stored.get(patient) != arm for patient, arm in shown.items())
    return KillResults(kills, len(shown), lost, len(stored.keys() - shown.keys()), verify(path).ok)


def _large_trial(patients: int) -> Record:
    """Every patient has a step of their own, as if enrolled. The arms are random, so it would not verify."""
    rng = np.random.default_rng(0)
    types = {"age": "number", "pain_score": "number", "sex": "category"}
    record, frame = start_trial(types, 3), pilot(patients, rng)  # type: ignore[arg-type]
    step = enrol(record, "first", dict.fromkeys(types)).enrolment
    arms = rng.integers(3, size=patients)
    history = tuple(
        replace(step, start=row, patient_id=name, arm="ABC"[arm], virtual_arm=int(arm), notices=())
        for row, (name, arm) in enumerate(zip(frame.patient_id, arms, strict=True))
    )
    return replace(record, table=joined(record, table_from_frame(frame)), arm_of_row=arms, history=history)


def timing(patients: int, folder: Path) -> str:
    _large_trial(patients).save(path := folder / "large.json")

    def median_seconds(work: Callable[[str], object], name: str) -> float:
        seconds = []
        for number in range(5):
            start = time.perf_counter()
            work(f"{name}{number}")
            seconds.append(time.perf_counter() - start)
        return statistics.median(seconds)

    command = [sys.executable, "-m", "core.cli", "enrol", str(path), "age=50", "pain_score=5", "sex=male", "--id"]
    library = median_seconds(lambda name: enrol_in_file(path, name, {"age": 50, "pain_score": 5, "sex": "male"}), "L")
    whole = median_seconds(lambda name: subprocess.run([*command, name], check=True, capture_output=True), "C")
    return f"One enrolment into a trial of {patients:,} takes {library:.2f} s, or {whole:.2f} s as a command."


def run(quick: bool) -> str:
    found = []
    for kill, count in ((kill_the_command, 170), (kill_the_server, 30)):
        with tempfile.TemporaryDirectory() as folder:
            found.append(run_kills(kill, count // 20 if quick else count, Path(folder)))
    kills, shown, lost, unseen, verified = (sum(each) for each in zip(*found, strict=True))
    summary = (
        f"Over {kills} kills, **{lost}** of the {shown} arms shown were lost, and {unseen} were stored but not yet "
        f"shown. {'Both trials verify' if verified == len(found) else 'A TRIAL DOES NOT VERIFY'}."
    )
    with tempfile.TemporaryDirectory() as folder:
        return f"{summary} {timing(500 if quick else LARGE_TRIAL, Path(folder))}"
