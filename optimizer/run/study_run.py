"""One run's work on a study whose lock it holds: the search, then the front's locked scores."""

import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from importlib.metadata import version
from typing import Any

from objectives.tasks.base import Task
from optimizer.pareto import pareto_front
from optimizer.results.picks import RECOMMENDED
from optimizer.results.snapshot import Results
from optimizer.run.loop import TICK_S, Coordinator
from optimizer.run.progress import Progress
from optimizer.run.stopping import Stop
from optimizer.search.problem import Problem
from optimizer.search.proposer import Proposer
from optimizer.storage.run import Run
from optimizer.storage.store import Store
from optimizer.storage.writer import Writer
from optimizer.trial import Trial
from optimizer.workers.dispatcher import Dispatcher
from optimizer.workers.jobs import Job, JobFailure, Work, inspect, learning_curve, stress

_INSPECTION_TRIALS = 4  # scoring in full may take as long as this many trials
# The field that some work adds to a design's detail, and what the user knows it as.
_ADDS: dict[Work, tuple[str, str]] = {
    stress: ("stress", "stress table"),
    learning_curve: ("learning_curve", "learning curve"),
}


class StudyRun:
    def __init__(
        self, store: Store, task: Task, run: Run, timeout_s: float, progress: Progress
    ) -> None:
        self._store, self._task, self._timeout_s, self._progress = store, task, timeout_s, progress
        self._plan, self.run = store.plan, run
        numbers = store.numbers()
        self.done, self.front = len(numbers), store.front()
        self.complete = numbers.issuperset(range(min(run.total, self.done + 1)))
        self.changed = False  # whether anything was added to the study
        self._warned = False
        self._results: Results | None = None

    def search(self, dispatcher: Dispatcher, stop: Stop) -> None:
        plan, total = self._plan, self.run.total
        self._progress.start(plan, self.done, total)
        if self.complete:
            return
        if (then := plan.versions.get("wattfront")) != version("wattfront"):
            self._progress.notice(
                f"This study was begun with wattfront {then}, so the next trials may differ from "
                "those that release would have chosen."
            )
        proposer = Proposer(Problem.of_plan(self._task, plan), plan.search)
        coordinator = Coordinator(proposer, self._store.observations(), total, self.run.patience)
        began, count = 0.0, 0

        def describe() -> Run:
            now = {"workers": dispatcher.size, "running": tuple(sorted(dispatcher.running))}
            return self.run.model_copy(update=now)

        with closing(Writer(self._store, describe)) as writer:
            for results in coordinator.run(self._task, dispatcher, self._timeout_s):
                for result in results:
                    writer.add(result)
                if results:
                    # The wait for workers to start or join says nothing about the rate.
                    began = began or time.monotonic() - results[0].outcome.seconds - 1e-3
                    count += len(results)
                    self.update(trials_per_s=count / (time.monotonic() - began))
                self._tell(writer)
                self._advise(dispatcher.size)
                if stop.due:
                    break
            else:
                self.complete = True
        self._tell(writer)
        self.update(workers=dispatcher.size)
        self._explain_end(coordinator, stop)

    def update(self, **changes: Any) -> None:
        self.run = self.run.model_copy(update=changes)

    def _tell(self, writer: Writer) -> None:
        """A trial counts as done only once it is on disk."""
        if new := [result.trial for result in writer.written()]:
            self.done, self.changed = self.done + len(new), True
            self.front = pareto_front([*self.front, *new], self._plan.goals)
            self._progress.advance(self.done, self.front)

    def _advise(self, workers: int) -> None:
        batch, lag = self._plan.search.batch, self._plan.search.lag
        fed = batch * max(1, lag - 1)
        if workers > fed and not self._warned:
            self._warned = True
            self._progress.notice(
                f"batch = {batch} and lag = {lag} keep about {fed} of these {workers} workers "
                f"busy. In a new study, set batch = {workers} and lag = 3 under [search]."
            )

    def _explain_end(self, coordinator: Coordinator, stop: Stop) -> None:
        notice, done = self._progress.notice, self.done
        if not self.complete:
            if stop.signal is None:
                notice(
                    f"Time is up at {done} of {self.run.total} trials. Run the same command "
                    "to continue."
                )
        elif coordinator.ended_early == "used up" and self._plan.space.size > 1:
            notice(f"No further design within the limits was found after {done} trials.")
        elif coordinator.ended_early == "no gain":
            notice(
                f"Stopped at {done} trials, as {self.run.patience} in a row did not improve the "
                "front. Raise --patience to continue."
            )

    def results(self) -> Results:
        self._results = Results.of(self._store, self._results)
        return self._results

    def inspect(self, dispatcher: Dispatcher, stop: Stop) -> None:
        """Score the front and the user's designs on the locked groups, which no search sees."""
        self._progress.step("Working out the expected scores")
        results, detailed = self.results(), self._store.detailed()
        picks = {trial.number: trial for trial in results.picks.values()}
        shown = {t.number: t for t in (*results.front, *results.own) if not t.failure}
        lacking = [trial for number, trial in shown.items() if number not in detailed]
        recommended = [trial for name, trial in results.picks.items() if name == RECOMMENDED]
        self.update(untested={})
        # A pick's stress table takes longest, so the others are scored beside it.
        first = [(inspect, trial) for trial in lacking if trial.number in picks]
        self._do("Scoring the picks in full", first, dispatcher, stop)
        others = [(inspect, trial) for trial in lacking if trial.number not in picks]
        second = [*self._lacking(stress, picks.values()), *others]
        self._do("Stress-testing the picks and scoring the front", second, dispatcher, stop)
        curves = self._lacking(learning_curve, recommended)
        self._do("Measuring the learning curve", curves, dispatcher, stop)
        self._store.keep_details(set(shown))
        for number, reason in sorted(self.run.untested.items()):
            self._progress.notice(
                f"Trial {number} could not be scored on the locked groups, so it has "
                f"no locked score: {reason}. The next run tries again."
            )

    def _lacking(self, work: Work, trials: Iterable[Trial]) -> list[tuple[Work, Trial]]:
        """Return the work for those of these trials whose detail lacks what it adds."""
        details = ((trial, self._store.detail(trial.number)) for trial in trials)
        return [
            (work, t) for t, detail in details if detail and not getattr(detail, _ADDS[work][0])
        ]

    def _do(
        self, step: str, tasks: Sequence[tuple[Work, Trial]], dispatcher: Dispatcher, stop: Stop
    ) -> None:
        """Run these in order, one for each trial at most, and store what they give."""
        if dispatcher.busy or stop.signal is not None:
            return
        timeout_s, affinity = _INSPECTION_TRIALS * self._timeout_s, self._task.affinity
        dispatcher.submit(
            [Job(t.number, work, t.design, timeout_s, affinity(t.design)) for work, t in tasks]
        )
        done = 0
        while dispatcher.busy and stop.signal is None:
            self._progress.step(step, done, len(tasks))
            for job, answer in dispatcher.collect(TICK_S):
                self._keep(job, answer)
                done += 1
            if stop.due and not dispatcher.size:
                break

    def _keep(self, job: Job, answer: Any) -> None:
        number, store = job.number, self._store
        if not isinstance(answer, JobFailure):
            if job.work in _ADDS and (detail := store.detail(number)):
                answer = detail.model_copy(update={_ADDS[job.work][0]: answer})
            store.add_detail(number, answer)
            self.changed = True
        elif job.work in _ADDS:
            self._progress.notice(f"Trial {number} has no {_ADDS[job.work][1]}: {answer.reason}.")
        else:
            self.update(untested=self.run.untested | {number: answer.reason})
