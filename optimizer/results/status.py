"""How far a study has come, read while it runs or afterwards."""

from collections import Counter
from pathlib import Path
from typing import Any

from objectives.errors import UserError
from optimizer.results.improvement import Gains
from optimizer.storage.store import Store
from optimizer.workers.slurm.script import script_path

_LEAST_PATIENCE = 100


def study_status(folder: str | Path) -> dict[str, Any]:
    """Return what `status --json` prints.

    `state` is "running", "finished", "stopped" (cleanly, before the end) or "killed".
    """
    path = Path(folder)
    store = Store(path.parent if path.is_file() else path)
    if not store.exists() and script_path(path).exists():
        raise UserError(
            f"{path}: its job has not begun yet. See squeue, and any log in the folder."
        )
    plan, live, run = store.plan, store.is_running(), store.last_run()
    scores, failures, front = store.scores(), store.failures(), store.front()
    done, total = len(scores) + len(failures), run.total if run else plan.search.trials
    state = run.state if run else "stopped"
    gains = Gains(plan.goals)
    gains.extend(scores.items())
    since = gains.trials_since(done)
    patience = (run and run.patience) or max(_LEAST_PATIENCE, done // 4)
    # A study that finished short of its total ran out of designs, or of patience.
    has_more = done < plan.space.size and not (state == "finished" and done < total)
    rate = run.trials_per_s if run else None
    return {
        "name": plan.name,
        "state": "running" if live else "killed" if state == "running" else state,
        "owner": run.owner if run and live else None,
        "done": done,
        "total": total,
        "running": len(run.running) if run and live else 0,
        "failed": len(failures),
        "failures": dict(Counter(failures.values()).most_common()),
        "workers": run.workers if run else 0,
        "trials_per_s": rate,
        "left_s": max(0, total - done) / rate if live and rate else None,
        "front": len(front),
        "inspected": len(store.detailed() & {trial.number for trial in front}),
        "untested": {str(n): reason for n, reason in run.untested.items()} if run else {},
        "last_gain": gains.last,
        "trials_since_gain": since,
        "improving": has_more and gains.last is not None and since < patience,
    }
