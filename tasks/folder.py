"""The results folder: whose it is, who is writing to it, and what may be removed from it."""

import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from gridrisk.tasks.problems import InputError, Problem, listing
from gridrisk.tasks.store import FORMAT_VERSION, STORE_NAME, read_attributes

INDICES, REPORT, WORKBOOK, RECORD = "indices.csv", "report.html", "results.xlsx", "run.json"
RESULT_FILES = (STORE_NAME, INDICES, REPORT, WORKBOOK, RECORD)
_OURS = ".gridrisk"  # starts the names of the lock and of files being written
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A place to write to, which becomes `path` in one step, so that a kill leaves no half file."""
    partial = path.with_name(f"{_OURS}-{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_record(folder: Path, record: dict[str, Any]) -> None:
    with replacing(folder / RECORD) as path:
        text = json.dumps({"format_version": FORMAT_VERSION, **record}, indent=2, ensure_ascii=False, allow_nan=False)
        path.write_text(text + "\n", encoding="utf-8")


def _owner(folder: Path) -> dict[str, Any] | None:
    """What Gridrisk wrote of the study in the folder: in run.json or, if that is lost, in the store."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        record = None
    for source in (record, read_attributes(folder / STORE_NAME)):
        if isinstance(source, dict) and {"format_version", "fingerprint", "files"} <= source.keys():
            return source
    return None


def _to_remove(folder: Path, fingerprint: str, files: Sequence[str], overwrite: bool) -> list[str]:
    """The files of an earlier study that must go before this one starts; refuses if they may not."""
    if folder.exists() and not folder.is_dir():
        raise InputError(Problem("is a file; results need a folder", str(folder)))
    entries = sorted(path.name for path in folder.iterdir()) if folder.exists() else []
    entries = [name for name in entries if not name.startswith(_OURS) and name not in _LITTER]
    owner = _owner(folder)
    # Only names found in the folder are ever removed, whatever run.json may have been edited to say.
    ours = [name for name in entries if owner and name in owner["files"]]
    clashes = [name for name in entries if name.casefold() in files and name not in ours]
    resumes = owner is not None and owner["fingerprint"] in (fingerprint, None)
    if clashes:
        cause = f"holds {listing(clashes)}, which Gridrisk did not write and will not replace; choose another --out"
    elif overwrite or not entries:
        return ours
    elif owner is None:
        cause = f"holds other files ({listing(entries)}); choose another --out, or --overwrite to write beside them"
    elif owner["format_version"] > FORMAT_VERSION:
        cause = "holds results from a newer Gridrisk; upgrade, or choose another --out"
    elif resumes:
        return [] if owner["fingerprint"] else ours
    else:
        cause = "holds the results of a different study; choose another --out, or --overwrite to replace them"
    raise InputError(Problem(cause, str(folder)))


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out. The system drops the lock with the process, so a kill leaves none behind."""
    lock = FileLock(folder / f"{_OURS}.lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(Problem("is locked: another run is writing to it", str(folder))) from None
    except OSError as error:
        raise InputError(Problem(f"cannot be written to: {error.strerror}", str(folder))) from None
    try:
        yield
    finally:
        lock.release()


def check_folder(folder: Path, record: dict[str, Any], *, overwrite: bool = False) -> None:
    """Refuse a folder that `claimed` would refuse, or whose results are this study's inputs. Leaves no trace."""
    old = _to_remove(folder, record["fingerprint"], record["files"], overwrite)
    doomed = [(folder / name).resolve() for name in (*old, *record["files"])]
    for path in record["inputs"]:
        if any(Path(path).resolve().is_relative_to(result) for result in doomed):
            raise InputError(Problem("is an input, and this run would replace it; choose another --out", path))


@contextmanager
def claimed(folder: Path, record: dict[str, Any], *, overwrite: bool = False) -> Iterator[None]:
    """Hold the folder for the study whose `record` gives its `fingerprint` and `files`."""
    with locked(folder):
        old = _to_remove(folder, record["fingerprint"], record["files"], overwrite)
        if old:
            # With no fingerprint the folder is no study's, and any later run finishes the clearing.
            write_record(folder, {"fingerprint": None, "files": [*old, RECORD], "status": "clearing"})
        for path in (folder / name for name in old if name != RECORD):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()
        write_record(folder, {**record, "status": "running"})
        yield
