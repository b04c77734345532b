"""The results folder: whose it is, who is writing to it, and what may be removed from it."""

import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from gridrisk.tasks.locations import Location, copy_tree, get, names_in, put, remove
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


def write_record(folder: Location, record: dict[str, Any]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **record}, indent=2, ensure_ascii=False, allow_nan=False)
    put(folder / RECORD, f"{text}\n".encode())


def read_record(folder: Location) -> dict[str, Any]:
    """What run.json holds; nothing if it is absent or damaged."""
    try:
        record = json.loads(get(folder / RECORD) or b"{}")
    except ValueError:
        return {}
    return record if isinstance(record, dict) else {}


def _owner(folder: Location) -> dict[str, Any] | None:
    """What Gridrisk wrote of the study in the folder: in run.json or, if that is lost, in the store."""
    for source in (read_record(folder), read_attributes(folder / STORE_NAME)):
        if {"format_version", "fingerprint", "files"} <= source.keys():
            return source
    return None


def _to_remove(folder: Location, fingerprint: str, files: Sequence[str], overwrite: bool) -> list[str]:
    """The files of an earlier study that must go before this one starts; refuses if they may not."""
    if folder.is_file():
        raise InputError(Problem("is a file; results need a folder", str(folder)))
    entries = [name for name in names_in(folder) if not name.startswith(_OURS) and name not in _LITTER]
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
def locked(folder: Location) -> Iterator[None]:
    """Keep other runs out. The lock ends with the process, so a kill leaves none behind."""
    with ExitStack() as held:
        try:
            if isinstance(folder, Path):
                folder.mkdir(parents=True, exist_ok=True)
                held.enter_context(FileLock(folder / f"{_OURS}.lock", timeout=0))
            else:
                held.enter_context((folder / f"{_OURS}.lock").leased())
        except (Timeout, FileExistsError):
            raise InputError(Problem("is locked: another run is writing to it", str(folder))) from None
        except OSError as error:
            raise InputError(Problem(f"cannot be written to: {error.strerror}", str(folder))) from None
        yield


def check_folder(folder: Location, record: dict[str, Any], *, overwrite: bool = False) -> None:
    """Refuse a folder that `claimed` would refuse, or whose results are this study's inputs. Leaves no trace."""
    old = _to_remove(folder, record["fingerprint"], record["files"], overwrite)
    names = (*old, *record["files"])
    doomed = (
        [(folder / name).resolve() for name in names if (folder / name).exists()] if isinstance(folder, Path) else []
    )
    for path in record["inputs"] if doomed else ():
        if any(map(Path(path).resolve().is_relative_to, doomed)):
            raise InputError(Problem("is an input, and this run would replace it; choose another --out", path))


@contextmanager
def claimed(
    folder: Location, record: dict[str, Any], *, overwrite: bool = False, vet: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Hold the folder for the study whose `record` gives its `fingerprint` and `files`.

    `vet` is called under the lock, and may still call the run off before anything is removed.
    """
    with locked(folder):
        old = _to_remove(folder, record["fingerprint"], record["files"], overwrite)
        vet()
        if old:
            # With no fingerprint the folder is no study's, and any later run finishes the clearing.
            write_record(folder, {"fingerprint": None, "files": [*old, RECORD], "status": "clearing"})
        for name in old:
            if name != RECORD:
                remove(folder / name)
        for name in names_in(folder):
            if name.startswith(f"{_OURS}-"):  # half a file, from a run that was killed
                remove(folder / name)
        write_record(folder, {**record, "status": "running"})
        yield


@contextmanager
def staged(folder: Location, kept: Sequence[str] = (), local: Path | None = None) -> Iterator[Path]:
    """A local folder for all but the store: `folder` itself, or one that is uploaded to it on success.

    That one is `local`, or else temporary. It starts with copies of the files to be `kept` from an earlier run.
    """
    if isinstance(folder, Path):
        yield folder
        return
    with tempfile.TemporaryDirectory(prefix="gridrisk-") as scratch:
        local = local or Path(scratch)
        remove(local)
        local.mkdir(parents=True)
        for name in kept:
            copy_tree(folder / name, local / name, but=(STORE_NAME, _OURS))
        yield local
        copy_tree(local, folder, but=(_OURS,))
