"""What a study keeps of its latest run, for `status` and for the run after it."""

import os
import socket
import time
from typing import Literal

from pydantic import Field

from objectives.records import Record

State = Literal["running", "stopped", "finished"]


class Run(Record):
    """One that was killed is left as "running"; the study's lock tells it from a live one."""

    total: int
    state: State = "running"
    host: str = Field(default_factory=socket.gethostname)
    pid: int = Field(default_factory=os.getpid)
    slurm_job: str | None = Field(default_factory=lambda: os.environ.get("SLURM_JOB_ID"))
    began: float = Field(default_factory=time.time)
    workers: int = 0
    running: tuple[int, ...] = ()  # the trials that workers have in hand
    trials_per_s: float | None = None
    patience: int | None = None
    untested: dict[int, str] = Field(default_factory=dict)  # why a front design has no locked score

    @property
    def owner(self) -> str:
        job = f" (Slurm job {self.slurm_job})" if self.slurm_job else ""
        since = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(self.began))
        return f"process {self.pid} on {self.host}{job}, since {since}"
