"""Study files: finding one, applying `--set`, and checking it against its kind's keys."""

import copy
import hashlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from gridrisk.tasks.examples import example_names, example_study
from gridrisk.tasks.problems import InputError, Problem, quoted, suggestion
from gridrisk.tasks.reading.files import MEGABYTE, decode, read_bytes
from gridrisk.tasks.reading.yaml_files import Key, parse_yaml

MAX_STUDY_BYTES = MEGABYTE
VARIANT_KEYS = ("sweep", "scenarios")  # any study may have these; they are taken out before it is read

Model = TypeVar("Model", bound=BaseModel)
StudySource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class StudyFile:
    """A study's keys as written, and where each came from."""

    name: str
    file: str
    folder: Path  # paths in the study start here
    values: dict[str, Any]
    lines: dict[Key, int] = field(default_factory=dict)
    overridden: tuple[Key, ...] = ()
    hashes: dict[str, str] = field(default_factory=dict)

    def path(self, written: str) -> Path:
        return self.folder / os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111 (never raises)

    def problem(self, key: Key, cause: str) -> Problem:
        dotted = ".".join(map(str, key))
        if any(key[: len(path)] == path or (key and path[: len(key)] == key) for path in self.overridden):
            return Problem(cause, f"{self.file} with --set", None, dotted)
        line = next((self.lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self.lines), None)
        return Problem(cause, self.file, line, dotted)

    def changed(self, overrides: Mapping[str, Any]) -> "StudyFile":
        """A copy with some dotted keys set to other values."""
        values = dict(self.values)
        if isinstance(values.get("simulation"), dict):
            values["simulation"] = _without_rival_rule(values["simulation"], overrides)
        keys = [_override(values, str(key), value) for key, value in overrides.items()]
        return replace(self, values=values, overridden=(*self.overridden, *keys))

    def validate(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.values)
        except ValidationError as error:
            raise InputError(*(self.problem(e["loc"], _explain(e, model)) for e in error.errors())) from None


def _without_rival_rule(simulation: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Asking for a fixed count replaces the file's target `beta` and its bounds, and the other way round."""
    asked = {str(key).removeprefix("simulation.") for key, value in overrides.items() if value is not None}
    counts = {"years", "samples", "horizons"}
    target = {"beta", *(f"{bound}_{count}" for bound in ("min", "max") for count in counts)}
    dropped = counts if "beta" in asked else target if asked & counts else set()
    return {key: value for key, value in simulation.items() if key not in dropped}


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]


def _model_at(model: type[BaseModel], key: Key) -> type[BaseModel] | None:
    for part in key:
        if part in model.model_fields:
            if not (inner := _models_in(model.model_fields[str(part)].annotation)):
                return None
            model = inner[0]
    return model


def _unknown_key(key: Key, model: type[BaseModel]) -> str:
    name, fields = str(key[-1]), (_model_at(model, key[:-1]) or model).model_fields
    if name.isdigit():
        return "unknown key; inside { }, a comma starts a new key, so write 0.5 and not 0,5"
    known = [*fields, *(VARIANT_KEYS if len(key) == 1 else ())]
    if key == ("variants",):
        return "unknown key; `variants` is for transmission studies: to vary this one, use sweep or scenarios"
    if key[0] == "variants" and len(key) == 2:
        return f"unknown key; `variants` takes only {', '.join(known)}: vary any other key with sweep or scenarios"
    homes = [
        f"{outer}.{name}"
        for outer, own in fields.items()
        if any(name in inner.model_fields for inner in _models_in(own.annotation))
    ]
    if homes:
        return f"unknown key here; did you mean {' or '.join(map(repr, homes))}?"
    return "unknown key" + (suggestion(name, known) or f"; known here: {', '.join(known)}")


def _hint(error: Any) -> str:
    value, limits = error["input"], error.get("ctx", {})
    if error["type"] == "literal_error" and isinstance(value, str):
        return suggestion(value, re.findall(r"'(\w+)'", limits["expected"]))
    if 0.9 <= limits.get("le", limits.get("lt", 0)) <= 1 and isinstance(value, int | float) and 1 < value < 100:
        return f"; for {value:g} %, write {value / 100:g}"
    return ""


def _explain(error: Any, model: type[BaseModel]) -> str:
    if error["type"] == "extra_forbidden":
        return _unknown_key(error["loc"], model)
    if error["type"] == "missing":
        return "this key is required"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] in ("model_type", "dict_type"):
        inner = _model_at(model, error["loc"])
        known = f"; known here: {', '.join(inner.model_fields)}" if inner else ""
        return f"should hold keys and values, not {quoted(error['input'])}{known}"
    message = error["msg"].removeprefix("Input ").replace("valid tuple", "list").split(", unable to")[0]
    return f"{message[0].lower()}{message[1:]}, not {quoted(error['input'])}{_hint(error)}"


def parse_overrides(assignments: Sequence[str]) -> dict[str, Any]:
    """`--set` arguments as dotted keys and their YAML values."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(Problem(f"expected KEY=VALUE, not {quoted(assignment)}", "--set"))
        overrides[key.strip()] = parse_yaml(value, "--set")[0]
    return overrides


def _override(values: dict[str, Any], dotted: str, value: Any) -> Key:
    """Set a dotted key, in which a number picks an item of a list."""
    holder: Any = values
    key: list[str | int] = []
    parts = dotted.split(".")
    for depth, part in enumerate(parts, 1):
        if isinstance(holder, list) and part.isdecimal() and int(part) < len(holder):
            key.append(int(part))
        elif isinstance(holder, dict):
            key.append(part)
            holder.setdefault(part, None)
        else:
            raise InputError(Problem(f"{'.'.join(map(str, key))} has no {part!r} in it", "--set", None, dotted))
        if depth == len(parts):
            holder[key[-1]] = value
        else:
            # Copied on the way down, since an alias may share this mapping with another key.
            inner = holder[key[-1]]
            holder[key[-1]] = {} if inner is None or inner is True else copy.copy(inner)
            holder = holder[key[-1]]
    return tuple(key)


def _locate(study: str | os.PathLike[str]) -> Path:
    path = Path(study)
    if path.is_file():
        return path
    if (path / "study.yaml").is_file():
        return path / "study.yaml"
    if str(study) in example_names():
        return example_study(str(study))
    nearby = [p.name for p in path.parent.glob("*.y*ml")] if path.parent.is_dir() else []
    hint = suggestion(path.name, [*nearby, *example_names()]) or "; `gridrisk examples` lists the examples"
    raise InputError(Problem(f"no such study file or example{hint}", str(study)))


def load_study(study: StudySource, overrides: Mapping[str, Any] | None = None) -> StudyFile:
    """Read a study from a file, a folder with a study.yaml, an example's name or a mapping."""
    lines: dict[Key, int] = {}
    if isinstance(study, Mapping):
        name, file, folder, values, hashes = "study", "study", Path(), dict(study), {}
    else:
        path = _locate(study)
        name = path.absolute().parent.name if path.stem == "study" else path.stem
        file, folder, data = str(path), path.parent, read_bytes(path, MAX_STUDY_BYTES)
        values, lines = parse_yaml(decode(data, file), file)
        hashes = {file: hashlib.sha256(data).hexdigest()}
        if not isinstance(values, dict):
            raise InputError(Problem("a study file holds keys and values, such as `study: distribution`", file))
    return StudyFile(name or "study", file, folder, values, lines, hashes=hashes).changed(overrides or {})
