"""Tell whether the user has changed a study since it was stored."""

from pathlib import Path
from typing import Any

from objectives.errors import UserError
from objectives.power.profile import load_profile, shipped_profiles
from objectives.records import dotted, read_toml
from optimizer.definition.plan import Plan
from optimizer.definition.study_file import Request, StudyFile
from optimizer.shell import command

_FREE_TO_CHANGE = {"format", "name", "data", "resources", "search", "day"}
_FREE_IN_SEARCH = {"trials", "patience"}
_WORDS_OF_A_PROFILE = {"format", "name", "description", "sources"}
_RESOLVED = {"task", "objectives", "options", "scoring", "wear", "search"}


def asked_of(request: Request) -> dict[str, Any]:
    """Return what the user set that decides the scores. The data has a fingerprint instead."""
    file = request.file
    asked = file.model_dump(mode="json", exclude_unset=True, exclude=_FREE_TO_CHANGE)
    if "profile" in asked:
        boards = [_board(name, request.folder) for name in file.profiles]
        numbered = {str(place): board for place, board in enumerate(boards, 1)}
        asked["profile"] = numbered if boards[1:] else boards[0]
    return dict(dotted(asked))


def _board(name: str, folder: Path) -> str | dict[str, Any]:
    """Only the user's own file counts, and not the shipped profile that it extends."""
    if name in shipped_profiles():
        return name
    load_profile(name, folder)
    table = read_toml(folder / name)
    return {key: table[key] for key in table if key not in _WORDS_OF_A_PROFILE}


def way_on(folder: Path) -> str:
    return f"To build on this one, also give {command('--start-from', folder).partition(' ')[2]}."


def refuse_changes(request: Request, plan: Plan, folder: Path) -> None:
    now, then = asked_of(request), dict(plan.asked)
    search = request.file.search.model_dump(
        mode="json", exclude_unset=True, exclude=_FREE_IN_SEARCH
    )
    now |= dotted(search, "search.")
    # Writing down a value that the study has anyway is no change, nor is leaving out a default.
    stored = dict(dotted(plan.model_dump(mode="json", include=_RESOLVED)))
    stored["profile"] = plan.profile.name
    defaults = dict(dotted(StudyFile().model_dump(mode="json")))
    then |= {key: stored[key] for key in now.keys() - then.keys() if key in stored}
    now |= {key: then[key] for key in then.keys() - now.keys() if then[key] == defaults.get(key)}
    changes = [
        f"  {key} was {then.get(key, 'not set')}, and is now {now.get(key, 'not set')}"
        for key in sorted({*now, *then})
        if now.get(key) != then.get(key)
    ]
    if changes:
        lines = [f"{request.origin} differs from the stored study:", *changes]
        fix = "Undo these changes, or start a new study with another --out."
        raise UserError("\n".join([*lines, f"{fix} {way_on(folder)}"]))
