"""The folder that an import writes: its files, and the rules by which no file of the user's is ever lost."""

import hashlib
import json
import shutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from gridrisk import __version__
from gridrisk.tasks.folder import locked, replacing
from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.indices import write_csv
from gridrisk.tasks.problems import InputError, Problem, listing
from gridrisk.tasks.report.document import Phrase, Report, Section, pack, unpack
from gridrisk.tasks.report.page import write_page
from gridrisk.tasks.text import Language, Text

STUDY, PAGE, ACCOUNT, RECORD = "study.yaml", "account.html", "account.csv", "import.json"
FAILURE_DATA = "failure_data.csv"  # there to be edited: the next import into its folder reads it
_STAGING = ".gridrisk-import"
_LITTER = ("Thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Imported:
    """What an importer found. Paths start in the output folder and use /."""

    title: Text
    tables: dict[str, pd.DataFrame]
    study: dict[str, Any]  # the keys of study.yaml, whose values may hold `Text`; the title is added
    account: Account
    inputs: dict[str, str]  # the SHA-256 of each file read, by its path
    sections: list[Section] = field(default_factory=list)  # shown after the account
    studies: dict[str, dict[str, Any]] = field(default_factory=dict)  # further study files, by name
    answer: list[Phrase] = field(default_factory=list)

    @property
    def report(self) -> Report:
        return Report(
            self.title, self.answer, [], self.account.lines("implausible"), [self.account.section(), *self.sections]
        )


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_record(folder: Path) -> dict[str, Any] | None:
    """The record of the import in a folder, if it holds one."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        return None
    ours = isinstance(record, dict) and "gridrisk" in record and isinstance(record.get("files"), dict)
    return record if ours else None


def failure_table(given: Path | None, folder: Path) -> Path | None:
    """The table of failure data to import with: the one named, or the one that an earlier import left to edit."""
    if given is None and read_record(folder) and FAILURE_DATA in _written(folder, read_record(folder))[1]:
        return folder / FAILURE_DATA
    return given


def unused_edits(network: Path) -> list[Text]:
    """A warning for a study of an imported network, if its table of failure data has been edited since."""
    record, table = read_record(network.parent), network.parent / FAILURE_DATA
    if not (record and network.name == "network" and table.is_file()):
        return []
    stale = Text(
        "{} was edited after the import, so these results do not use it. Run the import command again.",
        "{} foi editado depois da importação, então estes resultados não o usam. Repita o comando de importação.",
    )
    used = [record["files"].get(FAILURE_DATA), *record.get("inputs", {}).values()]
    return [] if file_hash(table) in used else [stale.format(FAILURE_DATA)]


def _inside(folder: Path, name: str) -> bool:
    """Whatever import.json may have been edited to say, and wherever a link may lead."""
    return (folder / name).resolve() == folder.resolve() / name and ".." not in Path(name).parts


def _written(folder: Path, record: dict[str, Any] | None) -> tuple[list[str], list[str]]:
    """The earlier import's files that are as it left them, and those edited since."""
    record = record or {"files": {}}
    known = [record["files"], record.get("earlier_files") or {}]
    names = [name for name in known[1] | known[0] if _inside(folder, name) and (folder / name).is_file()]
    same = [name for name in names if file_hash(folder / name) in [hashes.get(name) for hashes in known]]
    return same, [name for name in names if name not in same]


def check_target(folder: Path, command: dict[str, Any], *, overwrite: bool = False) -> None:
    """Refuse a folder that this import may not write to, before anything is read. Leaves no trace."""
    if "://" in str(folder) or ":/" in folder.as_posix()[2:]:
        raise InputError(Problem("should be a local or mounted folder, not an address", "--out"))
    if folder.exists() and not folder.is_dir():
        raise InputError(Problem("is a file; an import needs a folder", str(folder)))
    entries = sorted(path.name for path in folder.iterdir()) if folder.exists() else []
    entries = [name for name in entries if not name.startswith(".") and name not in _LITTER]
    if overwrite or not entries:
        return
    record = read_record(folder)
    if record is None:
        cause = f"holds other files ({listing(entries)}); choose another --out, or --overwrite to write beside them"
    elif edited := [name for name in _written(folder, record)[1] if name != FAILURE_DATA]:
        cause = (
            f"holds an import whose {listing(edited)} you have edited; choose another --out, "
            "or --overwrite to import again and keep your versions as .bak files"
        )
    elif record.get("command") != command:
        cause = "holds a different import; choose another --out, or --overwrite to replace it"
    else:
        return
    raise InputError(Problem(cause, str(folder)))


def _plain(value: Any) -> Any:
    if isinstance(value, Text):
        return {"en": value.en, "pt": value.pt}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _stage(imported: Imported, staging: Path, language: Language) -> dict[str, str]:
    """Write every file aside, and return their hashes."""
    tables = {**imported.tables, ACCOUNT: imported.account.table(language)}
    studies = {STUDY: imported.study, **imported.studies}
    names = [*tables, *studies, PAGE]
    for name in names:
        (staging / name).parent.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        write_csv(table, staging / name)
    for name, keys in studies.items():
        whole = _plain({"study": keys["study"], "title": imported.title, "language": language} | keys)
        text = yaml.safe_dump(whole, sort_keys=False, allow_unicode=True, width=118)
        (staging / name).write_text(text, encoding="utf-8", newline="\n")
    write_page(unpack(pack(imported.report), language), language, staging / PAGE)
    return {name: file_hash(staging / name) for name in names}


def _clashes(folder: Path, names: Iterable[str], ours: list[str], inputs: list[Path]) -> list[Problem]:
    problems = []
    for name in names:
        path = folder / name
        blocked = any(parent.is_file() for parent in path.parents)
        if path.resolve() in inputs:
            problems.append(Problem("is an input, and this import would replace it; choose another --out", str(path)))
        elif blocked or not _inside(folder, name) or (path.exists() and name not in ours):
            cause = "Gridrisk did not write what stands here, and will not replace it; choose another --out"
            problems.append(Problem(cause, str(path)))
    return problems


def _write_record(folder: Path, record: dict[str, Any]) -> None:
    with replacing(folder / RECORD) as path:
        path.write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def write_import(
    imported: Imported, folder: Path, command: dict[str, Any], language: Language = "en", *, overwrite: bool = False
) -> list[Path]:
    """Write an import. Returns the .bak files that now hold the user's edits to an earlier one.

    `command` says, in plain JSON values, what was asked for. The same command may be repeated without `overwrite`.
    """
    check_target(folder, command, overwrite=overwrite)
    inputs, staging, kept = [Path(path).resolve() for path in imported.inputs], folder / _STAGING, []
    with locked(folder):
        earlier = read_record(folder)
        same, edited = _written(folder, earlier)
        shutil.rmtree(staging, ignore_errors=True)
        try:
            files = _stage(imported, staging, language)
            carried = {}
            if FAILURE_DATA in files and (folder / FAILURE_DATA).resolve() in inputs:
                del files[FAILURE_DATA]
                carried = {name: old for name, old in (earlier or {}).get("files", {}).items() if name == FAILURE_DATA}
            if problems := _clashes(folder, [*files, RECORD], [*same, *edited, *[RECORD] * bool(earlier)], inputs):
                raise InputError(*problems)
            totals = {total.name: total.value for total in imported.account.totals}
            record = {"gridrisk": __version__, "command": command, "inputs": imported.inputs, "totals": totals}
            # While files are exchanged both versions count as ours, so that the command can be repeated after a kill.
            before = {name: file_hash(folder / name) for name in same}
            _write_record(folder, record | {"files": files | carried, "earlier_files": before, "status": "writing"})
            for name in (name for name in edited if name in files):
                spare = (folder / f"{name}.bak{number or ''}" for number in count())
                kept.append((folder / name).rename(next(path for path in spare if not path.exists())))
            for name in (name for name in same if name not in files and (folder / name).resolve() not in inputs):
                (folder / name).unlink()
            for name in files:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (staging / name).replace(folder / name)
            _write_record(folder, record | {"files": files | carried, "status": "complete"})
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    return kept
