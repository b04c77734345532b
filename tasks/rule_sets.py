"""Named, replaceable sets of regulatory values, each value with its source and how far it is confirmed.

A rule set is a YAML file, shipped as `configs/rules/FAMILY/NAME.yaml` or written by the user:

    title: {en: ..., pt: ...}
    values: {kei: {lv: 34, mv: 40}, cap: 18}      # checked by the caller's model
    sources:                                      # by dotted key; the longest that matches applies
      kei: {status: secondary, source: ...}       # confirmed | secondary | unconfirmed

A value with no source is unconfirmed, so that nothing passes for the law by omission.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Generic, Literal

from gridrisk import configs
from gridrisk.tasks.problems import InputError, quoted, suggestion
from gridrisk.tasks.reading.files import Reading, decode
from gridrisk.tasks.reading.study_files import MAX_STUDY_BYTES, Model, StudyFile
from gridrisk.tasks.reading.yaml_files import Key, parse_yaml
from gridrisk.tasks.settings import AnyCase, Settings, Words
from gridrisk.tasks.text import Text

_SHIPPED = Path(configs.__file__).parent / "rules"

STATUS = {
    "confirmed": Text("confirmed in the original text", "confirmado no texto original"),
    "secondary": Text("from secondary sources only", "apenas de fontes secundárias"),
    "unconfirmed": Text("unconfirmed", "não confirmado"),
    "study": Text("set by the study", "definido pelo estudo"),
}


class _Source(Settings):
    status: Annotated[Literal["confirmed", "secondary", "unconfirmed"], AnyCase] = "unconfirmed"
    source: Words = Words()


class _File(Settings):
    title: Words = Words()
    values: dict[str, Any]
    sources: dict[str, _Source] = {}  # noqa: RUF012 (pydantic copies defaults)


@dataclass(frozen=True)
class RuleValue:
    key: str  # dotted
    value: Any
    status: str  # a key of STATUS
    source: Text


@dataclass(frozen=True)
class RuleSet(Generic[Model]):
    name: str
    title: Text
    values: Model
    entries: tuple[RuleValue, ...]
    file: StudyFile
    study: StudyFile

    def path(self, key: str) -> Path:
        """The file that a value names, relative to whichever of the set and the study gave it."""
        entry = next(entry for entry in self.entries if entry.key == key)
        return (self.study if entry.status == "study" else self.file).path(entry.value)

    def keys_with(self, status: str) -> list[str]:
        """The keys of one status, with a group named once where all its members share that status."""
        mixed = {entry.key.split(".")[0] for entry in self.entries if entry.status != status}
        keys = (entry.key for entry in self.entries if entry.status == status)
        return list(dict.fromkeys(key if (head := key.split(".")[0]) in mixed else head for key in keys))

    @property
    def caution(self) -> Text:
        """What every financial result must say: the set's name, and which values are not confirmed."""
        text = Text("Rule set {}", "Conjunto de regras {}").format(self.name)
        text += Text(" ({}).", " ({}).").format(self.title) if self.title.en else "."
        for status, opening in (
            ("unconfirmed", Text(" Unconfirmed: {}.", " Não confirmados: {}.")),
            ("secondary", Text(" From secondary sources only: {}.", " Apenas de fontes secundárias: {}.")),
            ("study", Text(" Set by the study: {}.", " Definidos pelo estudo: {}.")),
        ):
            if keys := self.keys_with(status):
                text += opening.format(", ".join(keys))
        return text + Text(" Amounts are estimates, not bills.", " Os valores são estimativas, não faturas.")


def shipped_rule_sets(family: str) -> list[str]:
    return sorted(path.stem for path in (_SHIPPED / family).glob("*.yaml"))


def _locate(family: str, name: str, source: StudyFile, key: Key) -> Path:
    shipped = shipped_rule_sets(family)
    if name.lower().endswith((".yaml", ".yml")):
        return source.path(name)
    if name.lower() in shipped:
        return _SHIPPED / family / f"{name.lower()}.yaml"
    hint = suggestion(name, shipped) or f"; give a .yaml file of your own, or one of: {', '.join(shipped)}"
    raise InputError(source.problem(key, f"unknown rule set {quoted(name)}{hint}"))


def _merged(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(values)
    for key, value in overrides.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merged(merged[key], value) if nested else value
    return merged


def _leaves(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _covering(key: str, heads: Iterable[str]) -> str | None:
    return max((head for head in heads if f"{key}.".startswith(f"{head}.")), key=len, default=None)


def _validate(values: dict[str, Any], model: type[Model], file: StudyFile, key: Key) -> Model:
    """Check values that stand under `key` in `file`, so that problems name their own lines."""
    try:
        return replace(file, values=values, lines={}, overridden=()).validate(model)
    except InputError as error:
        places = (((*key, *filter(None, problem.column.split("."))), problem.cause) for problem in error.problems)
        raise InputError(*(file.problem(place, cause) for place, cause in places)) from None


def read_rule_set(
    model: type[Model],
    family: str,
    name: str,
    source: StudyFile,
    reading: Reading,
    *,
    name_key: Key,
    overrides: Mapping[str, Any] | None = None,
    overrides_key: Key = (),
) -> RuleSet[Model]:
    """The set `name`, shipped or a file, with the study's `overrides`. Raises `InputError`.

    The keys say where in the study the name and the overrides stand.
    """
    path = _locate(family, name, source, name_key)
    document, lines = parse_yaml(decode(reading.read(path, MAX_STUDY_BYTES), str(path)), str(path))
    file = StudyFile(path.stem, str(path), path.parent, document, lines)
    content = file.validate(_File)
    own = dict(_leaves(_validate(content.values, model, file, ("values",)).model_dump(mode="json")))
    if stray := [head for head in content.sources if not any(_covering(key, [head]) for key in own)]:
        raise InputError(*(file.problem(("sources", head), f"names no value{suggestion(head, own)}") for head in stray))

    values = _validate(_merged(content.values, overrides or {}), model, source, overrides_key)
    entries = []
    for key, value in _leaves(values.model_dump(mode="json")):
        cited = content.sources.get(_covering(key, content.sources) or "", _Source())
        if key in own and own[key] == value:
            entries.append(RuleValue(key, value, cited.status, cited.source.text))
        else:
            entries.append(RuleValue(key, value, "study", Text("", "")))
    # A user's file keeps its suffix, so that an edited copy cannot pass for the shipped set.
    shown = path.stem if path.is_relative_to(_SHIPPED) else path.name
    return RuleSet(shown, content.title.text, values, tuple(entries), file, source)
