"""Tell whether the user has changed a study since it was stored."""

from collections.abc import Iterator, Mapping
from typing import Any

from objectives.errors import UserError
from objectives.power.profile import load_profile, shipped_profiles
from optimizer.plan import Plan
from optimizer.study_file import Request

_FREE_TO_CHANGE = {"format", "name", "data", "resources", "search"}


def asked_of(request: Request) -> dict[str, Any]:
    """Return what the user set that decides the scores. The data has a fingerprint instead."""
    file = request.file
    asked = file.model_dump(mode="json", exclude_unset=True, exclude=_FREE_TO_CHANGE)
    if file.profile not in shipped_profiles():
        profile = load_profile(file.profile, request.folder)
        asked["profile"] = profile.model_dump(
            mode="json", exclude={"name", "description", "sources"}
        )
    return dict(_dotted(asked))


def refuse_changes(request: Request, plan: Plan) -> None:
    now, then = asked_of(request), dict(plan.asked)
    for key in request.file.search.model_fields_set - {"trials"}:
        now[f"search.{key}"] = getattr(request.file.search, key)
        then[f"search.{key}"] = getattr(plan.search, key)
    changes = [
        f"  {key} was {then.get(key, 'not set')}, and is now {now.get(key, 'not set')}"
        for key in sorted({*now, *then})
        if now.get(key) != then.get(key)
    ]
    if changes:
        lines = [f"{request.origin} differs from the stored study:", *changes]
        raise UserError("\n".join([*lines, "Undo that, or start a new study with another --out."]))


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
