"""A field's description is written once, under "Parameters" in its class's docstring."""

import inspect
import re
import textwrap
from typing import Any

_SECTION = re.compile(r"^Parameters\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", re.MULTILINE | re.DOTALL)
_ENTRY = re.compile(r"^(\w[\w, ]*?)(?: :.*)?\n((?: +.*\n?)+)", re.MULTILINE)
_EXAMPLES = "Examples\n--------"


def fields_by_key(kind: Any) -> dict[str, Any]:
    """Return a Pydantic class's fields under the names that a user types.

    Anything else has none.
    """
    return {field.alias or name: field for name, field in getattr(kind, "model_fields", {}).items()}


def describe_fields(kind: Any) -> None:
    """Give each field of a Pydantic class its description, from the class or else from a parent."""
    own = _parameters_in(kind.__doc__)
    for name, field in fields_by_key(kind).items():
        parents = (fields_by_key(base).get(name) for base in kind.__bases__)
        inherited = next((one.description for one in parents if one and one.description), None)
        field.description = own.get(name) or field.description or inherited


def with_inherited_fields(kind: Any) -> str:
    """Return the class's docstring, in which "Parameters" also has the fields that it inherits."""
    text = inspect.cleandoc(kind.__doc__)
    own = _parameters_in(kind.__doc__)
    entries = [
        f"{name}\n{textwrap.indent(textwrap.fill(field.description, 92), '    ')}"
        for name, field in fields_by_key(kind).items()
        if name not in own and field.description and not field.exclude
    ]
    if not entries:
        return text
    before, heading, examples = text.partition(_EXAMPLES)
    start = [before.rstrip()] if own else [before.rstrip(), "", "Parameters", "----------"]
    return "\n".join([*start, *entries, "", heading + examples]).rstrip()


def _parameters_in(docstring: str | None) -> dict[str, str]:
    section = _SECTION.search(inspect.cleandoc(docstring or ""))
    return {
        name.strip(): " ".join(text.split())
        for names, text in _ENTRY.findall(section[1] if section else "")
        for name in names.split(",")
    }
