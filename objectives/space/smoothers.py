"""The choice of a smoother."""

from functools import partial

from pydantic import ValidationError

from objectives.evaluation.context import Context
from objectives.smoothing.base import Smoother
from objectives.smoothing.registry import NO_SMOOTHER, SMOOTHERS
from objectives.space.table import SpaceTable, one_of, values_of
from objectives.waking.policy import WakePolicy
from search_spaces.dimensions import Choice, When


def smoother_dimensions(table: SpaceTable, context: Context) -> list[Choice]:
    """The smoother, and the sizes of each one that it may be."""

    def on_clips(name: str) -> str | None:
        if context.dataset.clips and name != NO_SMOOTHER:
            return (
                "a clip is scored on its first decision, so there are no earlier decisions to "
                "smooth. Remove the key."
            )
        return None

    preset = (NO_SMOOTHER, *(() if context.dataset.clips else SMOOTHERS.shipped))
    known = one_of("smoother", (NO_SMOOTHER, *SMOOTHERS))
    chosen = table.choice("smoother", preset, known, on_clips)
    dimensions = [] if chosen.values == (NO_SMOOTHER,) else [chosen]
    for name in dict.fromkeys([*SMOOTHERS.shipped, *values_of(chosen)]):
        for key, usual in () if name == NO_SMOOTHER else SMOOTHERS[name].sizes.items():
            refused = partial(refused_size, SMOOTHERS[name], key)
            size = table.choice(key, usual, refused, when=[When(chosen.name, (name,))])
            dimensions += [size] if name in chosen.values else []
    return dimensions


def refused_size(kind: type[Smoother | WakePolicy], key: str, value: object) -> str | None:
    try:
        kind.of({name: usual[0] for name, usual in kind.sizes.items()} | {key: value})
    except ValidationError as error:
        return f"{value!r} {error.errors()[0]['msg'].removeprefix('Input ')}. Give another."
    return None
