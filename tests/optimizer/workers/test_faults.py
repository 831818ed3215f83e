"""Workers that die, trials that break their limits, and machines that fail."""

import signal
import socket
import time
from contextlib import closing
from unittest import mock

import psutil
import pytest

from objectives import UserError
from optimizer.results.status import study_status
from optimizer.run.stopping import Stop
from optimizer.storage.store import Store
from optimizer.workers.jobs import Job
from optimizer.workers.local import InProcess, Processes
from tests.optimizer.cluster.stand_in import Watcher, eventually, logged, run


def test_a_worker_that_dies_is_replaced_and_its_trial_tried_again(tmp_path):
    options = {"fault": "crash once", "log": str(tmp_path / "log")}
    disturbed = run(tmp_path / "disturbed", 40, jobs=2, options=options)
    assert (tmp_path / "log.crashed").exists()
    assert disturbed.trials() == run(tmp_path / "calm", 40).trials()
    assert not {int(pid) for pid, *_ in logged(tmp_path / "log")} & set(psutil.pids())


@pytest.mark.parametrize(
    ("fault", "resources", "reason"),
    [
        ("crash", {"trial_timeout_s": 600}, "its worker died 3 times (signal 9"),
        ("hang", {"trial_timeout_s": 2}, "time limit: over 2 s"),
        ("swell", {"trial_memory_mb": 200}, "memory limit: over 200 MB"),
    ],
)
def test_a_harmful_design_fails_alone(tmp_path, fault, resources, reason):
    study = run(tmp_path, 20, options={"fault": fault}, tables={"resources": resources})
    first, *others = study.trials()
    assert reason in first.failure
    assert [trial.failure for trial in others] == [None] * 19
    assert study_status(tmp_path)["failures"] == {first.failure: 1}


def test_the_time_limit_holds_in_the_coordinators_own_process():
    engine = InProcess(task=None)
    engine.send(Job(0, lambda task, design: time.sleep(600), design=None, timeout_s=0.05))
    [(_, answer)] = engine.wait(0)
    assert answer.reason.startswith("time limit: over 0.05 s")


def busy(task, seconds):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        pass
    return "ended"


def test_the_time_limit_holds_without_the_timers_of_posix(monkeypatch):
    monkeypatch.delattr(signal, "setitimer", raising=False)
    engine = InProcess(task=None)
    for seconds, timeout_s in (5, 0.05), (0, 1e300):
        engine.send(Job(0, busy, seconds, timeout_s))
        [(_, answer)] = engine.wait(0)
        assert (answer == "ended") == (seconds < timeout_s)


def test_jobs_and_answers_may_be_larger_than_a_pipe_holds():
    with closing(Processes(None, 1, None)) as engine:
        [worker], design, answers = engine.workers(), bytes(10**6), []
        worker.send(Job(0, slice, design, 60))
        with socket.socket(fileno=socket.dup(worker.pipe.fileno())) as pipe:  # fail, do not hang
            pipe.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, (20).to_bytes(16, "little"))
        worker.send(Job(1, slice, design, 60))
        eventually(lambda: answers.extend(engine.wait(1)) or len(answers) == 2, within_s=20)
    assert [answer.stop for _, answer in answers] == [design, design]


def test_a_fault_of_the_machine_is_not_held_against_the_design(tmp_path):
    with pytest.raises(UserError, match=r"cannot continue: .*No space left on device"):
        run(tmp_path, 20, options={"fault": "full disk"})
    assert Store(tmp_path).failures() == {}
    assert study_status(tmp_path)["state"] == "stopped"


def test_a_failure_on_the_locked_groups_is_told_and_spares_the_study(tmp_path):
    watcher = Watcher()
    front = run(tmp_path, 20, options={"fault": "inspection"}, progress=watcher).front()
    assert [trial.test for trial in front] == [{}] * len(watcher.notices) != []
    assert all("locked groups" in text and "overflow" in text for text in watcher.notices)
    assert set(study_status(tmp_path)["untested"]) == {str(trial.number) for trial in front}


def test_a_timeout_does_not_wait_for_a_slow_trial(tmp_path):
    watcher = Watcher({5: lambda: setattr(stops[0], "deadline", 0)})
    stops, make = [], Stop
    with mock.patch("optimizer.run.stopping.Stop", lambda at: stops.append(make(at)) or stops[0]):
        study = run(tmp_path, 99, jobs=2, options={"fault": "hang"}, progress=watcher)
    assert 0 not in [trial.number for trial in study.trials()]
    assert all(trial.test for trial in study.front())
    assert "Run the same command to continue" in watcher.notices[-1]
