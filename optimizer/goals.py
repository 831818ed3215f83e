"""The objectives and limits of a study, over the figures that its trials have."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from objectives.errors import UserError, unknown
from objectives.figures import F1, Figure

Figures = Mapping[str, float]


@dataclass(frozen=True)
class Limit:
    """A figure must be no worse than `bound`."""

    figure: Figure
    bound: float

    @property
    def key(self) -> str:
        return limit_key(self.figure)

    def __str__(self) -> str:
        return f"{self.key} = {self.bound:g}"

    def excess(self, figures: Figures) -> float:
        """How far a design is over, on a scale that all limits share; 0 or less if it is within."""
        over = (figures[self.figure.name] - self.bound) / (abs(self.bound) or 1.0)
        return math.asinh(-over if self.figure.higher_is_better else over)


def limit_key(figure: Figure) -> str:
    return f"{'min' if figure.higher_is_better else 'max'}_{figure.name}"


def limits_of(figures: Sequence[Figure], bounds: Mapping[str, float]) -> tuple[Limit, ...]:
    by_key = {limit_key(figure): figure for figure in figures}
    for key in bounds:
        if key not in by_key and key in ("min_recall", "min_precision"):
            raise UserError(f"limits: {key} needs a class. Write {key}.CLASS, with its name.")
        if key not in by_key:
            raise UserError(f"limits: {unknown('key', key, by_key)}")
    return tuple(Limit(by_key[key], bound) for key, bound in bounds.items())


@dataclass(frozen=True)
class Goals:
    objectives: tuple[Figure, ...]
    limits: tuple[Limit, ...] = ()
    lead: Figure = F1  # the score that designs are chosen by

    @classmethod
    def of(
        cls,
        figures: Sequence[Figure],
        objectives: Sequence[str],
        bounds: Mapping[str, float],
        lead: str | None = None,
    ) -> Self:
        """Without a `lead`, it is the first objective that is a score, or else F1."""
        by_name = {figure.name: figure for figure in figures}
        for name in objectives:
            if name not in by_name:
                raise UserError(f"objectives: {unknown('figure', name, by_name)}")
        chosen = tuple(by_name[name] for name in dict.fromkeys(objectives))
        scores = (each.name for each in chosen if each.is_score and not each.modelled)
        return cls(chosen, limits_of(figures, bounds), by_name[lead or next(scores, F1.name)])

    @property
    def figures(self) -> tuple[Figure, ...]:
        """Those of the objectives, and then those of the limits."""
        return (*self.objectives, *(limit.figure for limit in self.limits))

    def merit(self, figures: Figures) -> float:
        """Return the lead score, signed so that more is better."""
        return self.lead.sign * figures[self.lead.name]

    def losses(self, figures: Figures) -> list[float]:
        """Return the objectives, signed so that less is better."""
        return [figures[o.name] * (-1 if o.higher_is_better else 1) for o in self.objectives]

    def excess(self, figures: Figures) -> float:
        """Sum how far the figures that are known lie over their limits."""
        known = (limit for limit in self.limits if limit.figure.name in figures)
        return sum(max(0.0, limit.excess(figures)) for limit in known)

    def shortfall(self, figures: Figures) -> str:
        """Say which limits the figures break."""
        return " and ".join(
            f"{limit.figure.name} {_rounded(figures[limit.figure.name])} against {limit}"
            for limit in self.limits
            if limit.figure.name in figures and limit.excess(figures) > 0
        )


@dataclass(frozen=True)
class Requirement:
    """What is asked of a design after the search, on top of the study's own limits."""

    limits: tuple[Limit, ...] = ()
    min_expected: float | None = None  # the expected lead score must be this, or better

    @classmethod
    def of(cls, figures: Sequence[Figure], bounds: Mapping[str, float]) -> Self:
        if broken := [key for key, bound in bounds.items() if not math.isfinite(bound)]:
            raise UserError(f"{broken[0]} is {bounds[broken[0]]}. Give a finite number.")
        others = {key: bound for key, bound in bounds.items() if key != "min_expected"}
        return cls(limits_of(figures, others), bounds.get("min_expected"))


def _rounded(value: float) -> str:
    """Four significant digits, with no exponent for a large number."""
    return f"{value:.0f}" if value >= 1e4 else f"{value:.4g}"
