"""The kinds of study."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from gridrisk.tasks.problems import InputError, quoted, suggestion
from gridrisk.tasks.reading.study_files import VARIANT_KEYS, StudyFile

if TYPE_CHECKING:
    from gridrisk.flows.context import Context
    from gridrisk.tasks.outputs import Answer
    from gridrisk.tasks.report.document import Section
    from gridrisk.tasks.settings import Inputs

# Each module has a `KIND`, and is imported only when a study of its kind is met.
KINDS = {
    "distribution": "gridrisk.flows.distribution",
    "calibration": "gridrisk.flows.calibration",
    "history": "gridrisk.flows.history",
    "planning": "gridrisk.flows.planning",
    "spares": "gridrisk.flows.spares",
    "composite": "gridrisk.flows.composite",
    "transmission": "gridrisk.flows.transmission",
    "pipeline": "gridrisk.flows.pipeline",
}


@dataclass(frozen=True)
class StudyKind:
    """`describe` and `flow` take what `read` returns."""

    read: Callable[[StudyFile], "Inputs"]
    describe: Callable[[Any], "Section"]
    flow: Callable[[Any, "Context"], "Answer"]
    files: tuple[str, ...] = ()  # what it writes to the results folder besides the usual five


def kind_of(source: StudyFile) -> StudyKind:
    name = source.values.get("study")
    if name is None:
        raise InputError(source.problem(("study",), f"this key is required; one of: {', '.join(KINDS)}"))
    if (key := str(name).strip().lower()) not in KINDS:
        hint = suggestion(key, KINDS) or f"; known: {', '.join(KINDS)}"
        raise InputError(source.problem(("study",), f"unknown kind of study {quoted(name)}{hint}"))
    kind = import_module(KINDS[key]).KIND
    if source.values.keys() & set(VARIANT_KEYS):
        return import_module("gridrisk.flows.sweeps").swept(kind)
    return kind
