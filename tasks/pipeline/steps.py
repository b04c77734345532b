"""Running a pipeline's imports, and knowing a step whose inputs have not changed since it last ran."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk import __version__
from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.folder import INDICES, RESULT_FILES, read_record
from gridrisk.tasks.importers import output
from gridrisk.tasks.importers.output import FAILURE_DATA, failure_table, file_hash, write_import
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.locations import Location
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.pipeline.inputs import ImportJob, Step
from gridrisk.tasks.problems import InputError
from gridrisk.tasks.reading.grids import cell_text
from gridrisk.tasks.report.document import Report, pack, restore
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.store import STORE_NAME, read_labels, start_group, write_labels
from gridrisk.tasks.text import Language, Text

_SEAL = "pipeline_step"  # in a step's run.json


@dataclass(frozen=True)
class Done:
    """What became of a step: it `ran`, was `reused`, or was `left out` for what it was `lacking`."""

    step: Step
    kind: str
    status: str
    answer: Answer | None = None
    edited: Sequence[str] = ()  # files that it wrote and that the user has changed since
    lacking: Sequence[str] = field(default=())


def _stored_report(group: Location) -> Report | None:
    try:
        return restore(read_labels(group, "document").tobytes())
    except InputError:
        return None


def _edited(folder: Path, hashes: dict[str, str]) -> list[str] | None:
    """Which of a step's files have changed; None if one is gone."""
    if not all((folder / name).is_file() for name in hashes):
        return None
    return [name for name, digest in hashes.items() if file_hash(folder / name) != digest]


def _totals(record: dict[str, Any]) -> list[Scores]:
    values: dict[Index, Any] = {
        Index(name, name, "1", Text("", "")): np.array([v]) for name, v in record["totals"].items()
    }
    return [Scores("import", "system", [""], values)]


def run_import(step: Step, job: ImportJob, folder: Path, store: Location, language: Language) -> Done:
    """Unless the same files, with the same options, are already imported there. `store` keeps the account."""
    asked = {"format": job.format, "options": job.options.model_dump(mode="json"), "language": language}
    asked |= {"source": [str(path.absolute()) for path in job.sources], "gridrisk": __version__}
    table = failure_table(job.failure_data, folder)
    command = asked | {"contents": sorted(job.options.inspect(job.sources, table).values())}
    record, group = output.read_record(folder) or {}, store / "imports" / step.name
    if record.get("status") == "complete" and record["command"] == command:
        read = {path: digest for path, digest in record["inputs"].items() if Path(path).name != FAILURE_DATA}
        edited, report = _edited(folder, record["files"]), _stored_report(group)
        if _edited(Path(), read) == [] and edited is not None and report:
            used = [name for name in edited if not (name == FAILURE_DATA and job.failure_data is None)]
            return Done(step, "import", "reused", Answer(_totals(record), report), used)
    imported = job.options.read(job.sources, table)
    start_group(store / "imports", {})
    start_group(group, {})
    write_labels(group, "document", "byte", np.frombuffer(pack(imported.report), np.uint8))
    write_import(imported, folder, command, language, overwrite=True)
    return Done(step, "import", "ran", Answer(_totals(output.read_record(folder) or {}), imported.report))


def seal_of(step: Step, inputs: Inputs) -> str:
    """Covers the step's keys and the content of all that it reads, wherever the results folder may be moved."""
    keys = fingerprint(keys=str(step.values), title=step.keys.title, language=step.language)
    return fingerprint(keys=keys, study=inputs.fingerprint, files=sorted(inputs.hashes.values()), version=__version__)


def sealed(answer: Answer, seal: str, folder: Path, files: Sequence[str]) -> Answer:
    """The answer with the seal for run.json, and the hashes of the files that later steps may read."""
    paths = [path for name in files for path in (folder / name, *sorted((folder / name).rglob("*"))) if path.is_file()]
    hashes = {path.relative_to(folder).as_posix(): file_hash(path) for path in paths}
    return replace(answer, facts=answer.facts | {_SEAL: {"seal": seal, "files": hashes}})


def _stored_scores(path: Path) -> list[Scores]:
    table = pd.read_csv(path, dtype=object, keep_default_na=False)
    for column in ("value", "std_error"):
        table[column] = [float(text or "nan") for text in table[column].tolist()]  # to the last digit
    return [
        Scores(
            method,
            scope,
            [cell_text(name) for name in rows.id],
            {Index(index, index, unit, Text("", "")): Estimate(*rows[["value", "std_error"]].to_numpy(float).T)},
            cell_text(case),
        )
        for (case, method, scope, index, unit), rows in table.groupby(
            ["case", "method", "scope", "index", "unit"], sort=False
        )
    ]


def recall(step: Step, kind: str, seal: str, folder: Path, out: Location, status: str = "reused") -> Done | None:
    """A study's results from its folder, if they are whole and were made under this seal."""
    record = read_record(folder)
    if record.get("status") != "complete" or record.get(_SEAL, {}).get("seal") != seal:
        return None
    edited, report = _edited(folder, record[_SEAL]["files"]), _stored_report(out / STORE_NAME / "report")
    if edited is None or report is None or not all((folder / name).exists() for name in RESULT_FILES[1:]):
        return None
    try:
        return Done(step, kind, status, Answer(_stored_scores(folder / INDICES), report), edited)
    except (ValueError, KeyError):  # saved over by a spreadsheet
        return None
