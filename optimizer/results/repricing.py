"""Price stored trials for other hardware, with no training."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from objectives.errors import Infeasible, UserError
from objectives.pipeline.wiring import hosts_among, refitted
from objectives.power.node import cost_figures
from objectives.power.nodes import Node
from objectives.power.profile import Profile
from objectives.power.warnings import warnings_of
from objectives.power.workload import WORKLOAD_JSON
from objectives.space.nodes import Board, NodeSpace
from objectives.tasks.registry import task_type
from optimizer.definition.plan import Plan
from optimizer.results.failures import by_cause
from optimizer.results.snapshot import Results

_OF_THE_SIGNAL = ("range", "filtered")


class _Move(NamedTuple):
    """A sensor at one setting, from the part that it was scored on to the one that is priced."""

    sensor: str
    kind: str
    bits: int
    rate_hz: float
    before: str
    after: str


def reprice(results: Results, stored_workloads: Mapping[int, str], board: Board) -> Results:
    """A design that the new node cannot run becomes a failed trial."""
    plan, profile = results.plan, board.profile
    # A study of an earlier release is priced as it was, with no choice of the node.
    minds_latency = "latency_s" in plan.objectives or "max_latency_s" in plan.limits
    nodes = (
        NodeSpace.of([board], {}, minds_latency).nodes if plan.nodes else (Node(profile=profile),)
    )
    solver = plan.solver(nodes)
    # A chip that the study chose by default gives way to one that the new board is bound to.
    is_open = board.chooses_accelerometer or not plan.nodes
    chosen = [name for name in plan.space.loci if is_open or f"space.{name}" in plan.asked]
    stored = {n: WORKLOAD_JSON.validate_json(text) for n, text in stored_workloads.items()}
    hosts = hosts_among({use.sensor: use.kind for each in stored.values() for use in each.sampling})
    workloads = {n: refitted(each, profile, hosts, chosen) for n, each in stored.items()}
    moves = {
        _Move(old.sensor, old.kind, old.bits, old.rate_hz, old.part, new.part)
        for number, each in stored.items()
        for old, new in zip(each.sampling, workloads[number].sampling, strict=True)
    }
    assumed = [text for move in sorted(moves) for text in _assumptions(plan, profile, move)]
    assumed += _other_counts(plan.profile, profile, sorted(moves))
    if profile.models_chips:
        assumed += [*_rates_lacking(profile, sorted(moves)), *_unrecorded(plan.profile, profile)]

    # A part that the new node lacks, such as a link, draws nothing there.
    absent = {f.name: 0.0 for f in plan.figures if f.modelled and f.name.endswith("_uw")}
    trials, lost = [], list[str]()
    for trial in results.stored:
        if not trial.failure:
            try:
                modelled, node = solver.solve(workloads[trial.number])
                trial = replace(trial, figures={**trial.figures, **absent, **modelled}, node=node)
            except Infeasible as reason:
                trial = replace(trial, figures={}, failure=f"infeasible: {reason}")
                lost.append(str(reason))
        trials.append(trial)
    simpler = (
        "the simpler model of " if profile.models_chips and not plan.profile.models_chips else ""
    )
    notice = (
        f"The modelled costs were recomputed for the profile {profile.name}. The search used "
        f"{simpler}{plan.profile.name}, so a new search may find better designs, and only the "
        "old front has locked scores."
    )
    if lost:
        notice += f" {len(lost)} of {len(stored)} designs cannot run on {profile.name}: "
        notice += "; ".join(f"{count} because {why}" for why, count in by_cause(lost)) + "."
    if assumed:
        notice += f" It assumes that {'; that '.join(dict.fromkeys(assumed))}."
    notice = " ".join([notice, *warnings_of(profile)])
    known = {figure.name for figure in plan.figures}
    added = [figure for figure in cost_figures((), profile) if figure.name not in known]
    fitted = profile.with_parts(move.after for move in moves)
    plan = plan.model_copy(
        update={"profile": fitted, "nodes": nodes, "figures": (*plan.figures, *added)}
    )
    return replace(
        results, plan=plan, stored=trials, repricing=notice, workload=workloads.__getitem__
    )


def _assumptions(plan: Plan, profile: Profile, move: _Move) -> Iterator[str]:
    """Say what must hold for the scores to carry over, and refuse what plainly does not."""
    sensor = move.sensor
    old = plan.profile.chip(sensor, move.kind, move.before)
    new = profile.chip(sensor, move.kind, move.after)
    if old is None or new is None:
        return
    before, after = (task_type(plan.task).signal_settings(c, plan.space) for c in (old, new))
    has_own_range = plan.data.get("sensors", {}).get(sensor, {}).get("range")
    # Every board of the catalogue differs from a format 1 profile in the finer points.
    lenient = profile.models_chips and not plan.profile.models_chips
    for key, value in before.items():
        if value == after.get(key) or (key == "range" and has_own_range):
            continue
        if key in _OF_THE_SIGNAL or not lenient:
            raise UserError(
                f"profile {profile.name} would change the signal of {sensor}: its {key} is "
                f"{after.get(key)}, but the designs were scored with {value}. Set {key} to "
                f"{value} in the profile, or run a new study with this profile."
            )
        yield f"the scores hold with the new {key} of {sensor}"


def _other_counts(old: Profile, new: Profile, moves: list[_Move]) -> Iterator[str]:
    parts = set()
    for move in moves:
        before = old.chip(move.sensor, move.kind, move.before)
        after = new.chip(move.sensor, move.kind, move.after)
        if before and after:
            modes = before.mode(move.bits), after.mode(move.bits)
            if len({(mode.step, mode.noise_at(move.rate_hz)) for mode in modes if mode}) > 1:
                parts.add(after.part or new.name)
    if parts:
        yield f"the scores hold with the step and noise of {' and '.join(sorted(parts))}"


def _rates_lacking(profile: Profile, moves: list[_Move]) -> Iterator[str]:
    lacking: dict[str, set[float]] = {}
    for move in moves:
        chip = profile.chip(move.sensor, move.kind, move.after)
        if chip and move.before != move.after and move.rate_hz not in chip.rates_hz:
            lacking.setdefault(f"{move.sensor} on {chip.part or profile.name}", set()).add(
                move.rate_hz
            )
    for name, rates_hz in lacking.items():
        listed = ", ".join(f"{rate_hz:g}" for rate_hz in sorted(rates_hz))
        yield f"{name} runs at its next higher rate, as it does not offer {listed} Hz"


def _unrecorded(old: Profile, new: Profile) -> Iterator[str]:
    """What a study that was priced by the simpler model does not say."""
    if not old.models_chips:
        yield "samples come through each chip's FIFO, and a gyroscope's chip gives acceleration"
        if new.uplink.wait_s:
            yield f"each message waits up to {new.uplink.wait_s:g} s for an event of the link"
    if old.processor.core is None and not new.processor.fpu:
        yield "all arithmetic is in floats, which may overstate its cost on a core with no FPU"
