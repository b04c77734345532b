"""YAML read within limits, without its surprises, remembering the line of each key."""

import re
from itertools import pairwise
from typing import Any

import yaml

from gridrisk.tasks.problems import InputError, Problem, quoted

MAX_DEPTH, MAX_ALIASES, MAX_VALUES = 32, 1_000, 200_000

Key = tuple[str | int, ...]

# YAML 1.1 would read 007 as 7, 1:30 as 90, NO as false and 1e5 as text. Whatever could be an id or
# a number with thousands (1.10, 100.000) stays text here, and the key's own type then reads it.
_INTEGER = re.compile(r"-?(0|[1-9][0-9]{0,30})")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


def _scalar(node: yaml.ScalarNode) -> Any:
    text = node.value
    if node.style:
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    return int(text) if _INTEGER.fullmatch(text) else text


def _split_decimal(node: yaml.SequenceNode) -> str | None:
    """The first of the numbers in a list such as [1,5, 2,5], which YAML would take for four."""
    pairs = list(pairwise(node.value))
    tight = [
        all(isinstance(item, yaml.ScalarNode) and item.value.lstrip("-").isdecimal() for item in (left, right))
        and right.start_mark.index - left.end_mark.index == 1
        for left, right in pairs
    ]
    if all(tight) or not any(tight) or any(map(all, pairwise(tight))):  # no number has two decimal commas
        return None
    return ",".join(item.value for item in pairs[tight.index(True)])


def _check_size(text: str, file: str) -> None:
    depth = aliases = 0
    for count, event in enumerate(yaml.parse(text, yaml.SafeLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        aliases += isinstance(event, yaml.AliasEvent)
        for found, limit, what in (
            (depth, MAX_DEPTH, "levels of nesting"),
            (aliases, MAX_ALIASES, "aliases"),
            (count, MAX_VALUES, "values"),
        ):
            if found > limit:
                raise InputError(Problem(f"more than {limit:,} {what}", file, getattr(event.start_mark, "line", 0) + 1))


def parse_yaml(text: str, file: str) -> tuple[Any, dict[Key, int]]:
    """The document as plain values, and the line on which each key stands."""
    lines: dict[Key, int] = {}
    problems: list[Problem] = []
    values, text = 0, text.replace("\u00a0", " ")  # no-break spaces come with text pasted from a page

    def build(node: yaml.Node, key: Key, depth: int) -> Any:
        nonlocal values
        values, line = values + 1, node.start_mark.line + 1
        if values > MAX_VALUES or depth > MAX_DEPTH:
            cause = f"aliases expand to more than {MAX_VALUES:,} values or {MAX_DEPTH} levels of nesting"
            raise InputError(Problem(cause, file, line))
        lines.setdefault(key, line)
        if not re.fullmatch(r"tag:yaml.org,2002:\w+", node.tag):
            raise InputError(Problem(f"tags such as {quoted(node.tag)} are not allowed", file, line))
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node)
        if isinstance(node, yaml.SequenceNode):
            if number := _split_decimal(node):
                cause = f"inside [ ], {number} is two values; write decimals with a point, or a space after every comma"
                problems.append(Problem(cause, file, line, ".".join(map(str, key))))
            return [build(item, (*key, index), depth + 1) for index, item in enumerate(node.value)]
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for name_node, value in node.value:
            name, line = name_node.value, name_node.start_mark.line + 1
            if not isinstance(name, str):
                problems.append(Problem("a key must be a plain word", file, line))
            elif name == "<<":
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(source, yaml.MappingNode):
                        raise InputError(Problem("<< merges mappings only", file, line))
                    merged = build(source, key, depth + 1) | merged
            elif name in own:
                problems.append(Problem(f"given twice, first on line {lines[*key, name]}", file, line, name))
            else:
                lines[*key, name] = line
                own[name] = build(value, (*key, name), depth + 1)
        return merged | own

    try:
        _check_size(text, file)
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError as error:
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", None) or str(error)
        if "'\\t'" in cause:
            cause = "a tab where YAML allows only spaces"
        elif "expected ':'" in cause:
            mark, cause = getattr(error, "context_mark", mark), "write key: value, with a space after the colon"
        elif "expected <block end>" in cause:
            cause = "this line is not indented like the keys that it belongs with, or has text after a closing mark"
        elif "escape" in cause:
            cause += "; write Windows paths with / or without double quotes"
        raise InputError(Problem(f"not valid YAML: {cause}", file, mark and mark.line + 1)) from None
    document = None if root is None else build(root, (), 0)
    if problems:
        raise InputError(*problems)
    return document, lines
