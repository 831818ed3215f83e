"""Write a profile as the TOML that `load_profile` reads."""

import json
from typing import Any

from objectives.power.profile import Profile


def to_toml(profile: Profile) -> str:
    return _table(profile.model_dump(mode="json", exclude_none=True), ()).lstrip()


def _table(table: dict[str, Any], path: tuple[str, ...]) -> str:
    def key(name: str) -> str:
        return name if name.isascii() and name.isidentifier() else value(name)

    def value(content: Any) -> str:
        if isinstance(content, list):
            return f"[{', '.join(map(value, content))}]"
        if isinstance(content, float):
            return repr(float(f"{content:.10g}"))
        return json.dumps(content, ensure_ascii=False).replace("\x7f", "\\u007f")

    plain, nested = [], []
    for name, content in table.items():
        inner = (*path, key(name))
        if isinstance(content, dict):
            nested.append(f"\n[{'.'.join(inner)}]\n{_table(content, inner)}")
        elif isinstance(content, list) and content and isinstance(content[0], dict):
            nested += [f"\n[[{'.'.join(inner)}]]\n{_table(each, inner)}" for each in content]
        else:
            plain.append(f"{key(name)} = {value(content)}\n")
    return "".join(plain + nested)
