"""Files in a folder or a zip, unpacked one by one within a stated size. No name from an archive becomes a path."""

import gzip
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.reading.files import MEGABYTE

GIGABYTE = 1000 * MEGABYTE
MOST_MEMBERS, MOST_PACKING = 100_000, 500  # tables pack 5 to 50 times; only filler reaches hundreds
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


@dataclass(frozen=True)
class Member:
    """A plain file, or the `entry` of the zip at `path`."""

    path: Path
    entry: str = ""

    @property
    def place(self) -> PurePosixPath:
        return PurePosixPath(self.entry.replace("\\", "/") or self.path.as_posix())

    def __str__(self) -> str:
        return f"{self.path} [{self.entry}]" if self.entry else str(self.path)


@contextmanager
def _undamaged(file: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        cause = f"cannot be unpacked ({error}); it is cut short, damaged or locked, so download it again"
        raise InputError(Problem(cause, file)) from None


def _too_large(file: str, size: str, most: float) -> InputError:
    cause = f"unpacks to {size} and the limit is {most / GIGABYTE:g} GB; raise --max-unpacked-gb if you trust it"
    return InputError(Problem(cause, file))


def is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def zip_members(path: Path, most_bytes: float) -> list[Member]:
    """Judged by the sizes that the archive states, past which Python's zipfile never reads."""
    with _undamaged(str(path)), zipfile.ZipFile(path) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    if (size := sum(entry.file_size for entry in entries)) > most_bytes:
        raise _too_large(str(path), f"{size / GIGABYTE:.3g} GB", most_bytes)
    if len(entries) > MOST_MEMBERS or size > max(MOST_PACKING * path.stat().st_size, 100 * MEGABYTE):
        cause = f"unpacks to {len(entries):,} files of {size // MEGABYTE:,} MB, too much for its size to be real data"
        raise InputError(Problem(cause, str(path)))
    return [Member(path, entry.filename) for entry in entries]


def unpack(member: Member, target: Path, most_bytes: float) -> None:
    """Make `target` the member's content, less any gzip wrapping."""
    packed = member.place.suffix.lower() == ".gz"
    if not (member.entry or packed):
        try:
            target.symlink_to(member.path.resolve())
        except OSError:  # Windows grants links to few
            shutil.copyfile(member.path, target)
        return
    with _undamaged(str(member)), ExitStack() as stack, target.open("wb") as copy:
        held = stack.enter_context
        raw = held(held(zipfile.ZipFile(member.path)).open(member.entry) if member.entry else member.path.open("rb"))
        source = gzip.GzipFile(fileobj=raw) if packed else raw
        while data := source.read(4 * MEGABYTE):
            copy.write(data)
            if copy.tell() > most_bytes:
                raise _too_large(str(member), "more than that", most_bytes)
            if packed and copy.tell() > max(MOST_PACKING * raw.tell(), 100 * MEGABYTE):
                raise InputError(Problem("unpacks to too much for its size to be real data", str(member)))
