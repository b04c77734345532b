"""Write keys.md from the definitions of the study keys: `python docs/make_keys.py`."""

import json
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from gridrisk.flows.registry import KINDS
from gridrisk.tasks.settings import Study
from gridrisk.tasks.utility.study import ManyNetworks

HEAD = """# Study keys

Every key, with its type, bounds and default. Each study's page says what they mean. This page is generated from
their definitions by `make_keys.py`.

`N` stands for the place of an item in a list, and `NAME` for a name of your own. One value can stand for a list of
one. A dash means that the key is unset, and the page says what then happens. Any study also takes
[`sweep` and `scenarios`](sweeps.md).
"""
Schema = dict[str, Any]
_TYPES = {"string": "text", "integer": "whole number", "boolean": "true or false", "object": "keys"}
_BOUNDS = {"ge": "≥", "minimum": "≥", "gt": ">", "exclusiveMinimum": ">", "le": "≤", "maximum": "≤", "lt": "<"}
_BOUNDS["exclusiveMaximum"] = "<"


def _choices(schema: Schema, known: Schema) -> list[Schema]:
    """The forms that a value may take, other than none."""
    if "$ref" in schema:
        return [known[schema["$ref"].rpartition("/")[2]]]
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return [form for option in options for form in _choices(option, known)]
    return [] if schema.get("type") == "null" else [schema]


def _said(form: Schema, known: Schema) -> str:
    if form.get("title") == "Words":
        return "text, or `en` and `pt`"
    if "enum" in form or "const" in form:
        return ", ".join(f"`{value}`" for value in form.get("enum") or [form["const"]])
    if form.get("type") == "array":
        item = form.get("items") or next(iter(form.get("prefixItems", [])), {})
        return "list of " + " or ".join(dict.fromkeys(_said(own, known) for own in _choices(item, known)))
    bounds = [f"{sign} {form[key]:,.10g}" for key, sign in _BOUNDS.items() if abs(form.get(key, 1e15)) < 1e10]
    kind = form.get("type", "any value")
    return " ".join([_TYPES.get(kind, kind), *([" and ".join(bounds)] if bounds else [])])


def _rows(form: Schema, known: Schema, prefix: str, seen: dict[str, str]) -> Iterator[str]:
    if form.get("title") == "Words":
        return
    inner = {"N": form.get("items"), "NAME": form.get("additionalProperties")}
    for name, item in inner.items():
        for own in _choices(item, known) if isinstance(item, dict) else ():
            yield from _rows(own, known, f"{prefix}{name}.", seen)
    for name, schema in form.get("properties", {}).items():
        if not prefix and name in Study.model_fields and form["title"] != "Study":
            continue
        forms, default = _choices(schema, known), schema.get("default")
        shown = "–" if default in (None, [], "") or isinstance(default, dict) else json.dumps(default).replace('"', "")
        shown = "required" if name in form.get("required", ()) else shown
        title = forms[0].get("title", "") if "properties" in forms[0] and forms[0]["title"] != "Words" else ""
        if title and seen.setdefault(title, prefix + name) != prefix + name:
            yield f"| `{prefix}{name}` | as `{seen[title]}` | {shown} |"
            continue
        yield f"| `{prefix}{name}` | {' or '.join(dict.fromkeys(_said(own, known) for own in forms))} | {shown} |"
        for own in forms:
            yield from _rows(own, known, f"{prefix}{name}.", seen)


def _table(model: type[BaseModel]) -> str:
    schema = model.model_json_schema()
    rows = dict.fromkeys(_rows(schema, schema.get("$defs", {}), "", {}))
    return "\n".join(["| Key | Takes | Default |", "|---|---|---|", *rows])


def page() -> str:
    sections = [f"## Every study\n\n{_table(Study)}"]
    for kind in KINDS:
        model = getattr(import_module(f"gridrisk.tasks.{kind}.study"), f"{kind.title()}Study")
        table = _table(ManyNetworks if kind == "distribution" else model)
        sections.append(f"## {kind.title()}\n\n[`study: {kind}`]({kind}.md)\n\n{table}")
    return "\n".join([HEAD, "\n\n".join(sections), ""])


if __name__ == "__main__":
    Path(__file__).with_name("keys.md").write_text(page(), encoding="utf-8", newline="\n")
