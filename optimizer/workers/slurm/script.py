"""A Slurm job that runs a study, stops ahead of its time limit and queues itself again."""

import json
import math
import operator
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from objectives.errors import UserError
from optimizer.files import replace_file

_TIME_OPTION = re.compile(r"(?:--time[= ]|-t ?)(.*)")
_MARK = "# Written by wattfront submit."
_SCRIPT = """\
#!/bin/bash
{directives}

{mark} To stop the study: scancel JOB
cd {here} || exit
{exports}wattfront=({wattfront})
progress() {{
    "${{wattfront[@]}}" status {folder} --json 2>/dev/null | grep -E '"(done|inspected)":'
}}
before=$(progress)

# Go by the time that Slurm has granted, which may differ from what was asked for.
limit={limit_s}
granted=$([ -z "$SLURM_JOB_ID" ] || timeout 10 squeue -h -j "$SLURM_JOB_ID" -o %L)
if [[ $granted =~ ^(([0-9]+)-)?(([0-9]+):)?([0-9]+):([0-9]+)$ ]]; then
    part=("${{BASH_REMATCH[@]/#/10#0}}")
    limit=$((SECONDS + ((part[2] * 24 + part[4]) * 60 + part[5]) * 60 + part[6]))
fi

# Stop ahead of the limit, by 5% and by 20 to 300 s. Every finished trial is stored.
margin=$((limit < 400 ? 20 : limit > 6000 ? 300 : limit / 20))
left=$((limit - margin - SECONDS))
timeout --foreground --kill-after=$((margin / 2)) $((left > 0 ? left : 1)) \\
    "${{wattfront[@]}}" run {words}
code=$?

# 124 means that the time was up; over 128, that the run was killed or crashed.
if [ $code -ne 124 ] && [ $code -le 128 ]; then
    exit $code
fi
[ "$(progress)" = "$before" ] && stalled=1 || stalled=
if [ -n "$stalled" ] && [ -n "$WATTFRONT_STALLED" ]; then
    echo "wattfront: two jobs in a row stored nothing. Submit again with more --time." >&2
    exit 1
fi
# A busy controller refuses now and then. A job that was queued twice finds the study taken.
for pause in 0 1 2 4 8 15 30 60 60 60; do
    sleep $pause
    WATTFRONT_STALLED=$stalled sbatch {script} && exit
    echo "wattfront: the next job was refused. If no further try succeeds, submit again." >&2
done
exit 1
"""


@dataclass(frozen=True)
class JobResources:
    """What each job asks for. With `worker_jobs`, the study's own job only coordinates."""

    time_s: float
    cores: int
    memory: str | None = None
    partition: str | None = None
    account: str | None = None
    worker_jobs: int = 0
    interface: str | None = None
    options: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.time_s < 60:
            raise UserError("--time: Slurm counts in minutes. Give at least 1m.")
        if self.memory and not re.fullmatch(r"\d+[MGT]", self.memory):
            raise UserError(f"--memory: cannot read {self.memory!r}. Write it as 800M or 16G.")
        if self.worker_jobs and not (self.interface and self.memory):
            raise UserError(
                "--worker-jobs needs the --memory of a job, and the network --interface on which "
                "the nodes may listen for each other, such as ib0 or eth0. Give both."
            )
        if strange := [option for option in self.options if not option.startswith("-")]:
            raise UserError(f"--sbatch: {strange[0]!r} is no option. Write it as --qos=long.")

    @property
    def minutes(self) -> int:
        return math.ceil(self.time_s / 60)


def job_script(name: str, folder: Path, words: Sequence[str], resources: JobResources) -> str:
    """Return the script. `words` are the arguments of `wattfront run`, free of any password."""
    folder, resources = folder.absolute(), _with_one_time_limit(resources)
    words = [*words, f"--jobs={resources.cores}"]
    if resources.worker_jobs:
        words.append(f"--scheduler=slurm:{resources.worker_jobs}")
    settings = {
        "job-name": re.sub(r"[^\w.-]+", "-", f"wattfront-{name}"),
        "time": resources.minutes,
        "nodes": 1,
        "ntasks": 1,
        "cpus-per-task": 1 if resources.worker_jobs else resources.cores,
        "mem": resources.memory,
        "partition": resources.partition,
        "account": resources.account,
        "output": _log(folder, "slurm"),
        "open-mode": "append",
    }
    directives = [_directive(f"--{key}={value}") for key, value in settings.items() if value]
    directives += ["--requeue", *map(_directive, resources.options)]
    return _SCRIPT.format(
        directives="\n".join(f"#SBATCH {directive}" for directive in directives),
        mark=_MARK,
        here=shlex.quote(str(Path.cwd())),
        exports=_worker_exports(folder, resources) if resources.worker_jobs else "",
        wattfront=shlex.join([sys.executable, "-P", "-m", "optimizer"]),
        folder=shlex.quote(str(folder)),
        limit_s=60 * resources.minutes,
        words=" \\\n    ".join(map(shlex.quote, words)),
        script=shlex.quote(str(script_path(folder))),
    )


def _with_one_time_limit(resources: JobResources) -> JobResources:
    """A limit among the further options stands for ours, as Slurm takes the last."""
    time_s, others = resources.time_s, []
    for option in resources.options:
        if match := _TIME_OPTION.fullmatch(option):
            time_s = _slurm_time_s(match[1])
        else:
            others.append(option)
    return replace(resources, time_s=time_s, options=others)


def _slurm_time_s(text: str) -> int:
    """Read M, M:S, H:M:S, D-H, D-H:M or D-H:M:S, and round up to minutes as Slurm does."""
    if not (match := re.fullmatch(r"(?:(\d{1,5})-)?(\d{1,9}(?::\d{1,9}){0,2})", text)):
        raise UserError(f"--sbatch: cannot use the time limit {text!r}. Give --time, as in 4h.")
    parts = [int(part) for part in match[2].split(":")]
    units_s = (3600, 60, 1) if match[1] or len(parts) == 3 else (60, 1)
    time_s = 86_400 * int(match[1] or 0) + sum(map(operator.mul, parts, units_s))
    return 60 * math.ceil(time_s / 60)


def _worker_exports(folder: Path, resources: JobResources) -> str:
    """Dask reads each value as a Python literal."""
    extra = [f"--output={_log(folder, 'worker')}", *resources.options]
    settings = {
        "INTERFACE": resources.interface,
        "MEMORY": f"{resources.memory}iB",
        "WALLTIME": str(resources.minutes),
        "QUEUE": resources.partition and _directive(resources.partition),
        "ACCOUNT": resources.account and _directive(resources.account),
        "JOB_EXTRA_DIRECTIVES": [_directive(option) for option in extra],
    }
    lines = [
        f"export DASK_JOBQUEUE__SLURM__{key}={shlex.quote(json.dumps(value, ensure_ascii=False))}\n"
        for key, value in settings.items()
        if value
    ]
    return "".join(["# For the worker jobs, which dask-jobqueue submits.\n", *lines])


def _log(folder: Path, kind: str) -> str:
    return f"{str(folder).replace('%', '%%')}/{kind}-%j.log"


def _directive(text: str) -> str:
    """Quote for an #SBATCH line, which no shell reads."""
    if re.search(r'["\\\x00-\x1f]', text):
        raise UserError(
            f"Slurm cannot take {text!r}. Use a name without quotes, backslashes or line breaks."
        )
    return f'"{text}"' if re.search(r"[\s#']", text) else text


def script_path(folder: Path) -> Path:
    return folder / "job.sh"


def submit(script: str, folder: Path, password: str | None) -> str:
    """Write the script into the study's folder, queue it, and return the job's id."""
    if not shutil.which("sbatch"):
        raise UserError("sbatch is not on the PATH. Submit from a login node, or use --dry-run.")
    path = script_path(folder)
    if path.exists() and _MARK.encode() not in path.read_bytes():
        raise UserError(f"{path} is not from wattfront, so it was left as it is. Move it away.")
    replace_file(path, os.fsencode(script))
    environment = os.environ | ({"PGPASSWORD": password} if password else {})
    words = ["sbatch", "--parsable", str(path.absolute())]
    ran = subprocess.run(words, capture_output=True, text=True, env=environment)
    if ran.returncode:
        raise UserError(
            f"Slurm refused {path}: {ran.stderr.strip()}. Correct the option of wattfront "
            "submit that Slurm objects to, or try again later."
        )
    return ran.stdout.strip().partition(";")[0]
