"""Reach a Dask cluster, or start one as Slurm jobs."""

import os
import shlex
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
from dask_jobqueue.slurm import SLURMCluster, SLURMJob
from distributed import Client, Security

from objectives.errors import UserError

CONNECT_S = 20
_LOOPBACK = "127.0.0.1:0"
_Client: Any = Client
_Security: Any = Security


@contextmanager
def client_of(scheduler: str | Client, cores: int, folder: Path) -> Iterator[Client]:
    """A client that was given is left open. `slurm:N` starts N jobs with `cores` workers each."""
    if not isinstance(scheduler, str):
        yield scheduler
    elif scheduler.startswith("slurm:"):
        with (
            _slurm_cluster(scheduler.removeprefix("slurm:"), cores, folder) as cluster,
            _Client(cluster, set_as_default=False) as client,
        ):
            yield client
    else:
        with _connect(scheduler) as client:
            yield client


def _connect(address: str) -> Any:
    try:
        if not address.rpartition("://")[2].rpartition(":")[0]:
            raise ValueError("it lacks a host or a port")
        return _Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise UserError(
            f"cannot reach a Dask scheduler at {address}: {error}. Check that it runs, and "
            "give its address as tcp://HOST:PORT, or as tls://HOST:PORT with Dask's TLS settings."
        ) from None


class _Job(SLURMJob):  # type: ignore[misc]
    """Leaves the keys' paths to us, since dask-jobqueue would not quote them."""

    def __init__(self, *arguments: Any, security: Any = None, **options: Any) -> None:
        super().__init__(*arguments, **options)


@contextmanager
def _slurm_cluster(jobs: str, cores: int, folder: Path) -> Iterator[Any]:
    """The queue, memory and time of the jobs come from dask-jobqueue's own configuration."""
    if not (jobs.isdecimal() and int(jobs) and shutil.which("sbatch")):
        raise UserError("--scheduler slurm:N needs a number of jobs, and sbatch on the PATH.")
    for key in ("interface", "memory"):
        if not dask.config.get(f"jobqueue.slurm.{key}"):
            raise UserError(
                f"--scheduler slurm:{jobs} needs jobqueue.slurm.{key} in Dask's configuration. "
                "Set it, or use wattfront submit --worker-jobs."
            )
    with _temporary_keys(folder.absolute() / ".keys") as (key, certificate):
        roles = ("client", "scheduler", "worker")
        security = _Security(
            require_encryption=True,
            tls_ca_file=certificate,
            **{f"tls_{role}_key": key for role in roles},
            **{f"tls_{role}_cert": certificate for role in roles},
        )
        words = ["--tls-ca-file", certificate, "--tls-cert", certificate, "--tls-key", key]
        words += ["--no-dashboard", "--dashboard-address", _LOOPBACK]
        with SLURMCluster(
            job_cls=_Job,
            job_name="wattfront-worker",
            cores=cores,
            processes=1,  # its threads mind the processes, which share one copy of the data
            nanny=False,
            python=shlex.quote(sys.executable),
            security=security,
            protocol="tls://",
            scheduler_options={"dashboard": False, "dashboard_address": _LOOPBACK},
            worker_extra_args=[
                *dask.config.get("jobqueue.slurm.worker-extra-args"),
                shlex.join(words),
            ],
        ) as cluster:
            try:
                cluster.scale(jobs=int(jobs))
                cluster.sync(cluster._correct_state)
            except RuntimeError as error:
                cause = str(error).strip().splitlines()[-1]
                raise UserError(f"Slurm refused a worker job: {cause}. Mend that.") from None
            yield cluster


@contextmanager
def _temporary_keys(folder: Path) -> Iterator[tuple[str, str]]:
    """Yield the paths of a new key and its certificate, which only this user can read."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(mode=0o700)
    try:
        made, key, certificate = _Security.temporary(), folder / "key.pem", folder / "cert.pem"
        for path, content in ((key, made.tls_worker_key), (certificate, made.tls_worker_cert)):
            path.touch(mode=0o600)
            path.write_text(content)
        yield os.fspath(key), os.fspath(certificate)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
