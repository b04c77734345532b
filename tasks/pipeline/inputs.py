"""A pipeline's steps, checked as far as they can be before those that they depend on have run."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.importers.options import FORMATS, Options
from gridrisk.tasks.pipeline.study import (
    NETWORK,
    STEPS,
    PipelineStudy,
    Sources,
    StepFile,
    StepKeys,
    filled,
    references,
)
from gridrisk.tasks.problems import InputError, Problem, quoted, suggestion
from gridrisk.tasks.reading.study_files import VARIANT_KEYS, StudyFile, load_study
from gridrisk.tasks.settings import Inputs

_NOT_YET = "results-of-an-earlier-step"
_OWN_KEYS = ("name", "title", "needs", "from")

Places = dict[str, Path]  # by reference: each earlier step's folder, and the newest network
Reader = Callable[[StudyFile], Inputs]


@dataclass(frozen=True)
class Step:
    """`values` have the pipeline's inputs filled in, but not yet the results of other steps."""

    keys: StepKeys
    kind: str  # `import`, a kind of study, or empty if only the file that it is from can say
    values: dict[str, Any]
    place: int
    pipeline: StudyFile
    language: str

    @property
    def name(self) -> str:
        return self.keys.name

    def _own(self, values: dict[str, Any]) -> StepFile:
        own = self.pipeline
        return StepFile(self.name, own.file, own.folder, values, pipeline=own, place=self.place)

    def _resolved(self, value: Any, places: Places) -> Any:
        if NETWORK not in places and any(name == NETWORK for _, name in references(value)):
            raise InputError(self._own({}).problem((), "uses ${network}, but no step before it wrote one"))
        return filled(value, lambda name: str(places[name]))

    def lacking(self, places: Places) -> list[str]:
        """What it `needs` and is not there, and the steps that it uses but were left out."""
        gone = [name for _, name in references([self.values, self.keys.base]) if name not in (*places, NETWORK)]
        for written in self.keys.needs:
            known = all(name in places for _, name in references(written))
            gone += [] if known and self.pipeline.path(self._resolved(written, places)).exists() else [written]
        return list(dict.fromkeys(gone))

    def study_file(self, places: Places) -> StepFile:
        values = self._resolved(self.values, places) | {"language": self.language}
        titled = {"title": self.keys.title.model_dump()} if self.keys.title else {}
        own = self._own(titled | values)
        if self.keys.base is None:
            return own
        path = self.pipeline.path(self._resolved(self.keys.base, places))
        base = load_study(path)
        whole = base.values | own.values
        return replace(own, file=base.file, folder=base.folder, values=whole, lines=base.lines, hashes=base.hashes)

    def import_job(self, places: Places) -> "ImportJob":
        values = self._resolved(self.values, places)
        name = str(values.pop("import")).strip().lower().replace("_", "-")
        if name not in FORMATS:
            hint = suggestion(name, FORMATS) or f"; known: {', '.join(FORMATS)}"
            raise InputError(self._own({}).problem(("import",), f"unknown format {quoted(name)}{hint}"))
        files = self._own({key: values.pop(key) for key in Sources.model_fields if key in values})
        options, given = self._own(values).validate(FORMATS[name]), files.validate(Sources)
        if len(given.source) > 1 and not options.SEVERAL_FILES:
            raise InputError(files.problem(("source",), f"{name} takes one; a side table goes in failure_data"))
        table = self._file("failure_data", given.failure_data) if given.failure_data else None
        return ImportJob(name, [self._file("source", source) for source in given.source], table, options)

    def _file(self, key: str, written: str) -> Path:
        """A file named on the command line is looked for where the command was typed, before beside the pipeline."""
        own, as_written = self.pipeline, self.pipeline.values[STEPS][self.place].get(key)
        keys = [(STEPS, self.place, key), *(("inputs", name) for _, name in references(as_written))]
        typed = any(path[: len(key)] == key[: len(path)] for path in own.overridden for key in keys)
        here = replace(own, folder=Path()).path(written)
        return here if typed and (here.exists() or not own.path(written).exists()) else own.path(written)


@dataclass(frozen=True)
class ImportJob:
    format: str
    sources: list[Path]
    failure_data: Path | None
    options: Options


@dataclass(frozen=True)
class PipelineInputs(Inputs):
    study: PipelineStudy
    steps: tuple[Step, ...]


def _with_inputs_set(source: StudyFile) -> StudyFile:
    """A key that is the name of an input sets it, so that `--set NAME=VALUE` is enough."""
    declared = source.values.get("inputs")
    if not isinstance(declared, dict):
        return source
    short = {
        key: value for key, value in source.values.items() if key in declared and key not in PipelineStudy.model_fields
    }
    for key in source.values.keys() - short.keys() - PipelineStudy.model_fields.keys():
        if hint := suggestion(key, declared) or (
            (key,) in source.overridden and f"; the inputs are {', '.join(declared)}"
        ):
            raise InputError(source.problem((key,), f"unknown key{hint}"))
    for key in {
        str(path[0]) for path in source.overridden if len(path) > 1
    } & short.keys():  # as in --set limits.dec=10
        short[key] = declared[key] | short[key] if isinstance(declared[key], dict) else short[key]
    values = {key: value for key, value in source.values.items() if key not in short} | {"inputs": declared | short}
    overridden = tuple(("inputs", *key) if key[0] in short else key for key in source.overridden)
    return replace(source, values=values, overridden=overridden)


def _step(source: StudyFile, study: PipelineStudy, place: int, earlier: list[str]) -> Step:
    written, known = study.steps[place], [*study.inputs, *earlier, NETWORK]
    for key, name in references(written):
        if name not in known:
            hint = suggestion(name, known) or f"; known here: {', '.join(known)}"
            cause = f"{quoted(name)} is neither an input nor an earlier step{hint}"
            raise InputError(source.problem((STEPS, place, *key), cause))
    values = filled(written, lambda name: study.inputs.get(name, f"${{{name}}}"))
    kind = "import" if "import" in values else str(values.get("study") or "").strip().lower()
    own = {"name": kind or f"step{place + 1}"} | {key: values.pop(key) for key in _OWN_KEYS if key in values}
    keys = StepFile("", source.file, source.folder, own, pipeline=source, place=place).validate(StepKeys)
    taken = [name.casefold() for name in known]
    for key, wrong, cause in (
        ((), not (kind or keys.base), "a step needs `study`, `import` or `from`"),
        ((), kind == "import" and (keys.base or "study" in values), "an import takes neither `study` nor `from`"),
        (("study",), kind == "pipeline", "a step cannot be a pipeline"),
        (("name",), not re.fullmatch(r"\w[\w-]{0,39}", keys.name), "names a folder, so use letters, digits, _ and -"),
        (("name",), keys.name.casefold() in taken, f"{quoted(keys.name)} is taken; give each step a name of its own"),
    ):
        if wrong:
            raise InputError(source.problem((STEPS, place, *key), cause))
    return Step(keys, kind, values, place, source, study.language)


def _try_out(step: Step, earlier: list[Step], read: Reader) -> dict[str, str]:
    """Read a step as far as can be done now, so that a mistake in the last does not wait for the others to run.

    Returns the hashes of the files that it reads.
    """
    places = {own.name: Path(_NOT_YET, own.name).absolute() for own in earlier}
    places |= {NETWORK: Path(_NOT_YET).absolute()} if earlier else {}
    try:
        if step.kind != "import":
            return read(step.study_file(places)).hashes
        job = step.import_job(places)
        return job.options.inspect(job.sources, job.failure_data)
    except InputError as error:
        known = [problem for problem in error.problems if _NOT_YET not in str(problem)]
        if len(known) < len(error.problems):  # without its tables, a study may wrongly find fault with its keys
            known = [problem for problem in known if not problem.file.startswith(step.pipeline.file)]
        if known and all(any(references(need)) for need in step.lacking(places)):
            raise InputError(*known) from None
        return {}


def read_inputs(read: Reader, source: StudyFile) -> PipelineInputs:
    """`read` reads a study of any kind. Raises `InputError` with every problem found. Writes nothing."""
    for word in VARIANT_KEYS:
        if (word,) in source.lines or any(path[0] == word for path in source.overridden):
            raise InputError(source.problem((word,), "belongs in the step that is to vary, not in the pipeline"))
    source = _with_inputs_set(source)
    study, steps, hashes, problems = source.validate(PipelineStudy), list[Step](), dict(source.hashes), list[Problem]()
    for key, name in references(study.inputs):
        raise InputError(source.problem(("inputs", *key), f"an input cannot refer to {quoted(name)}"))
    used = {name for _, name in references(study.steps)}
    for place in range(len(study.steps)):
        steps.append(_step(source, study, place, [step.name for step in steps]))
    for name in (name for name in study.inputs if name not in used or name == NETWORK):
        cause = "this name is taken" if name == NETWORK else f"no step uses this input{suggestion(name, used)}"
        problems.append(source.problem(("inputs", name), cause))
    for place, step in enumerate(steps):
        try:
            hashes |= _try_out(step, steps[:place], read)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))  # several steps may find fault with one input
    # Steps may change, and then run again. Only another utility's files make another study.
    written = (step.values.get("source") for step in steps if step.kind == "import")
    names = [Path(str(own[0] if isinstance(own, list) else own).replace("\\", "/")).name for own in written]
    return PipelineInputs(study, source.name, fingerprint(pipeline=names[:1]), hashes, (), tuple(steps))
