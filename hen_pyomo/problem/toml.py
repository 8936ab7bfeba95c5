"""A problem as TOML text, one stream to a line."""

from collections.abc import Mapping
from typing import Any

import tomli_w


def to_toml(document: Mapping[str, Any]) -> str:
    """Plain keys first, then lists of records, then sections, as TOML demands."""
    plain, lists, sections = [], [], []
    for key, value in document.items():
        if isinstance(value, Mapping):
            sections.append("\n".join([f"[{key}]", *(_pair(*item) for item in value.items())]))
        elif isinstance(value, list | tuple) and value:
            lists.append("\n".join([f"{key} = [", *(f"  {_inline(row)}," for row in value), "]"]))
        else:
            plain.append(_pair(key, value))
    return "\n\n".join(["\n".join(plain), *lists, *sections]) + "\n"


def _pair(key: str, value: Any) -> str:
    quoted_key = tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
    return f"{quoted_key} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pair(*item) for item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
