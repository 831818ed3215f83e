"""A study whose held-out people each enrol before they are scored."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from objectives.classifiers.registry import CLASSIFIERS
from objectives.errors import Infeasible, UserError
from objectives.evaluation.context import Context
from objectives.evaluation.cross_validation import HeldOut, Shards, cross_validate
from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_store import FeatureStore
from objectives.evaluation.set_aside import gifts_of, set_aside
from objectives.figures import F1, UNENROLLED, Figure
from objectives.fusion.registry import FEATURE_FUSION
from objectives.recordings.notes import listed
from objectives.records import Array
from objectives.space.table import SpaceTable, Validator
from objectives.tasks.classification.fitted import FittedClassification
from objectives.tasks.classification.setup import Setup
from objectives.waking.registry import ALWAYS

Fit = Callable[[FeatureStore, Shards], FittedClassification]


@dataclass(frozen=True, eq=False)
class Enrolled(HeldOut[FittedClassification]):
    without: Decisions  # of the same models on the same recordings, had nobody enrolled


def unenrolled_figures(figures: tuple[Figure, ...], lead: str) -> tuple[Figure, ...]:
    return tuple(
        replace(
            each, name=UNENROLLED + each.name, title=f"{each.title}, unenrolled", is_score=False
        )
        for each in figures
        if each.name in (F1.name, lead)
    )


def narrow(table: SpaceTable, context: Context, enrol_s: float) -> None:
    """Leave out of the space what cannot adapt, and say how the people will enrol."""

    def only(suits: Callable[[object], bool], why: str) -> Validator:
        return lambda value: None if suits(value) else f"{why}. Choose another, or remove enrol_s."

    def adapts(name: object) -> bool:
        return bool(CLASSIFIERS[str(name)].adapts)

    _require_people(context)
    table.leave_out("classifier", only(adapts, "enrolment needs a classifier with class means"))
    alone = "enrolment needs one classifier that sees every window"
    table.leave_out("fusion", only(lambda rule: rule == FEATURE_FUSION, alone))
    table.leave_out("pooling", only(lambda pooling: pooling != "vote", alone))
    table.leave_out("gate", only(lambda gate: gate == "none", alone))
    table.leave_out("wake", only(lambda wake: wake == ALWAYS, alone))
    short = only(lambda s: float(str(s)) <= enrol_s, "a window must fit into options.enrol_s")
    table.leave_out("window_s", short)

    gifts = gifts_of(context.dataset.recordings, enrol_s, context.dataset.clips)
    if not any(gift.pieces for gift in gifts.values()):
        raise UserError(
            f"options.enrol_s: nobody has enough of any class to enrol with {enrol_s:g} s and "
            "have data left to score. Shorten enrol_s, or make a second recording of each person."
        )
    if same := [f"{name}'s {label}" for name, gift in gifts.items() for label in gift.same_take]:
        table.notice(
            "Some people enrol from the recording that they are scored on, as they have no other: "
            f"{listed(same)}. This makes the scores with enrolment optimistic. Make a second "
            "recording of each."
        )
    if lacking := [f"{name}'s {label}" for name, gift in gifts.items() for label in gift.left_out]:
        table.notice(
            "These classes have too little data for both enrolment and scoring, so they are left "
            f"out of enrolment: {listed(lacking)}."
        )


def _require_people(context: Context) -> None:
    if context.split.scheme != "subjects":
        raise UserError(
            "options.enrol_s: enrolment is scored on new people, so the folds must hold whole "
            "subjects. Name two or more subjects, or remove this key."
        )


def enrolling(setup: Setup, enrol_s: float) -> Setup:
    spec, *others = setup.specs
    if others or spec.votes > 1 or not spec.classifier.adapts:
        raise Infeasible("its model cannot adapt to a wearer")
    if setup.lead_s + setup.window_s > enrol_s + 1e-6:
        raise Infeasible(f"no window fits into an enrolment of {enrol_s:g} s")
    return replace(setup, specs=(replace(spec, enrols=True),))


def held_out_enrolled(context: Context, enrol_s: float, store: FeatureStore, fit: Fit) -> Enrolled:
    """Models learn from the whole of `store`. Only its held-out recordings are cut."""
    _require_people(context)
    if enrol_s not in store.derived:
        sides = set_aside(store.partition, enrol_s, store.clips)
        store.derived[enrol_s] = [context.store_of(s) if s.recordings else None for s in sides]
    given, scored = store.derived[enrol_s]
    if scored is None:
        raise Infeasible("enrolment leaves nothing to score")
    without = []

    def predict(fitted: FittedClassification, _: FeatureStore, shard: int) -> Decisions:
        recording, end_us, columns = fitted.features(scored, shard)
        confidences = fitted.confidences(columns)
        without.append(fitted.decider.decide(scored, recording, end_us, confidences.copy()))
        if given:
            piece, _end_us, shown = fitted.features(given, shard)
            givers, wearers = _wearers(given)[piece], _wearers(scored)[recording]
            labels = given.truth.label_at(piece, np.full(len(piece), 1e-6))
            for wearer in np.intersect1d(givers, wearers):
                own = fitted.experts[0].for_wearer(
                    shown[:, givers == wearer], labels[givers == wearer]
                )
                confidences[:, wearers == wearer] = own.confidences(columns[:, wearers == wearer])
        return fitted.decider.decide(scored, recording, end_us, confidences)

    with scored.sharing(), (given or store).sharing():
        held_out = cross_validate(store, fit, predict)
    return Enrolled(scored, held_out.fitted, held_out.decisions, Decisions.joined(without))


def _wearers(store: FeatureStore) -> Array:
    """Name each recording's. Someone who wears the device another way enrols that way too."""
    partition = store.partition
    return np.array(
        [f"{at % partition.copies} {each.subject}" for at, each in enumerate(partition.recordings)]
    )
