"""Take a changed [day] into a stored study. It changes prices only, so nothing is trained."""

from collections.abc import Mapping

from objectives.errors import UserError
from objectives.power.workload import WORKLOAD_JSON
from optimizer.definition.plan import Plan
from optimizer.storage.store import Store
from optimizer.trial import Outcome, Result


def with_day(plan: Plan, day: Mapping[str, float]) -> Plan:
    if day and not plan.nodes:
        raise UserError(
            "day: an earlier release began this study, and did not store each trial's costs by "
            "class, which [day] needs. Remove [day], or start a new study with another --out."
        )
    return plan.model_copy(update={"day": dict(day)})


def reprice_for_day(store: Store, plan: Plan) -> None:
    """The caller holds the lock. No day asks more than the busiest case, which was priced too."""
    solver, workloads, results = plan.solver(), store.workloads(), []
    for trial in (trial for trial in store.trials() if not trial.failure):
        modelled, node = solver.solve(WORKLOAD_JSON.validate_json(workloads[trial.number]))
        outcome = Outcome({**trial.figures, **modelled}, trial.stages, node=node)
        results.append(Result(trial.number, plan.space.encode(trial.design), trial.design, outcome))
    store.reprice(plan, results)
