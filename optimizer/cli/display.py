"""A run's progress on standard error: live in a terminal, a line now and then in a log."""

import threading
import time
from collections.abc import Sequence
from datetime import timedelta

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from optimizer.cli.tables import trial_lines
from optimizer.definition.plan import Plan
from optimizer.quantities import format_count, format_power
from optimizer.run.progress import Progress
from optimizer.trial import Trial

_SILENCE_S = 2  # a step that is over sooner is left out of a log
_LOG_EVERY_S = 5
_TICK_S = 0.2
_SEARCH = "Searching"
_LIVE_ROWS = 10


class Display(Progress):
    """A thread of its own draws it, so that it goes on while the run is busy."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, highlight=False)
        self._live = Live(console=self._console, transient=True, auto_refresh=False)
        self._name, self._is_logged = "", False
        self._below: list[RenderableType] = []
        self._began = self._printed = time.monotonic()
        self._lock, self._closed = threading.RLock(), threading.Event()
        self.step("Starting")
        self._ticker = threading.Thread(target=self._keep_drawing, daemon=True)
        self._ticker.start()

    def step(self, name: str, done: int = 0, total: int = 0) -> None:
        if total:
            self._set(name, f"{name}: {done} of {total}", [ProgressBar(total, done)])
        else:
            self._set(name, name, [])

    def start(self, plan: Plan, done: int, total: int) -> None:
        total = min(total, max(done, plan.space.size))
        self._goals, self._first, self._total = plan.goals, done, total
        self._mark: tuple[float, int] | None = None
        for notice in plan.notices:
            self.notice(notice)
        for warning in plan.warnings:
            self._print(f"Warning: {warning}")
        designs = (
            "one design" if plan.space.size == 1 else f"{format_count(plan.space.size)} designs"
        )
        self._print(f"{plan.name}: {designs}; {plan.folds}.")
        if done:
            self._print(f"{done} of {total} trials are stored already.")
        self.advance(done, [])

    def advance(self, done: int, front: Sequence[Trial]) -> None:
        now = time.monotonic()
        line = f"{done} of {self._total} trials"
        if done > self._first and not self._mark:
            self._mark = now, done  # the wait for the first trials says nothing about the rate
        if self._mark and self._mark[1] < done < self._total:
            left_s = (now - self._mark[0]) / (done - self._mark[1]) * (self._total - done)
            line += f", {timedelta(seconds=round(left_s))} left"
        if front:
            lead, top = self._goals.lead, max((t.figures for t in front), key=self._goals.merit)
            power = format_power(top["power_uw"])
            score = f"{lead.label} {lead.amount(top[lead.name])}"
            line += f"; {len(front)} on the front, best {score} at {power}"
        below: list[RenderableType] = []
        if self._console.is_terminal:
            shown = front[::-1][:: -(-len(front) // _LIVE_ROWS) or 1][::-1]
            table = Text("\n".join(trial_lines(shown, self._goals, self._console.width)))
            below = [ProgressBar(self._total, done), Text(), table]
        self._set(_SEARCH, line, below)
        if self._first < done == self._total and not self._console.is_terminal:
            self._print(line)

    def notice(self, text: str) -> None:
        self._print(f"Note: {text}")

    def close(self) -> None:
        self._closed.set()
        self._ticker.join()
        self._live.stop()

    def _set(self, name: str, line: str, below: list[RenderableType]) -> None:
        with self._lock:
            if name != self._name:
                self._name, self._began, self._is_logged = name, time.monotonic(), False
            self._line, self._below = line, below

    def _keep_drawing(self) -> None:
        while not self._closed.wait(_TICK_S):
            with self._lock:
                self._draw(time.monotonic())

    def _draw(self, now: float) -> None:
        line = self._line
        if self._name != _SEARCH or not self._mark:  # the search tells the time that is left
            line += f" ({timedelta(seconds=int(now - self._began))})"
        if self._console.is_terminal:
            self._live.start()
            self._live.update(Group(Text(line), *self._below), refresh=True)
        elif now - self._printed >= (_LOG_EVERY_S if self._is_logged else _SILENCE_S):
            self._is_logged = True
            self._print(line)

    def _print(self, text: str) -> None:
        with self._lock:
            self._printed = time.monotonic()
            self._console.print(Text(text), soft_wrap=True)
