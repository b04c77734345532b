"""Input files as bytes and as text."""

import codecs
import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path

from gridrisk.tasks.problems import Findings, InputError, Problem, suggestion

MEGABYTE = 1_000_000
MAX_TABLE_BYTES = 250 * MEGABYTE

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252 text all but never holds the byte pairs that spell accented letters in UTF-8.
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\x90\xa1-\xba\xbc]")
# Nor four unlike accented letters or signs in a row, as Cyrillic or Asian code pages would seem to.
_OTHER_SCRIPT = re.compile(rb"([\xa1-\xff])(?!\1)[\xa1-\xff]{3}")


@dataclass
class Reading(Findings):
    """The findings of reading one study's inputs, and the SHA-256 of each file read."""

    hashes: dict[str, str] = field(default_factory=dict)
    held: dict[Path, bytes] = field(default_factory=dict)  # files that were sent to a worker, in place of the disk's

    def entries(self, folder: Path) -> list[Path] | None:
        """What a folder holds; None if it is not one."""
        if self.held:
            return sorted(path for path in self.held if path.parts[:-1] == folder.parts) or None
        return sorted(folder.iterdir()) if folder.is_dir() else None

    def read(self, path: Path, limit: int = MAX_TABLE_BYTES) -> bytes:
        data = self.held[path] if path in self.held else read_bytes(path, limit)
        self.hashes[str(path)] = hashlib.sha256(data).hexdigest()
        return data


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if not path.is_file():
            siblings = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
            cause = "is not a file" if path.exists() else f"no such file or folder{suggestion(path.name, siblings)}"
            raise InputError(Problem(cause, str(path)))
        if (size := path.stat().st_size) > limit:
            cause = f"the file has {size / MEGABYTE:.1f} MB and the limit is {limit // MEGABYTE} MB"
            raise InputError(Problem(cause, str(path)))
        return path.read_bytes()
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}", str(path))) from None


def decode(data: bytes, file: str) -> str:
    """Text in UTF-8, UTF-16 or Windows-1252, with Unix line ends."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:4096]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding or _UTF8_LETTER.search(data):
                raise
            text = data.decode("cp1252")
            if foreign := _OTHER_SCRIPT.search(data):
                cause = "the text is neither UTF-8 nor Windows-1252; save the file as UTF-8"
                raise InputError(Problem(cause, file, data.count(b"\n", 0, foreign.start()) + 1)) from None
    except UnicodeDecodeError as error:
        cause = "the text is damaged or mixes encodings; save the file as UTF-8"
        raise InputError(Problem(cause, file, data.count(b"\n", 0, error.start) + 1)) from None
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(Problem("this is not a text file", file))
    plain = text.replace("\r\n", "\n")  # the usual case, many times quicker than the pattern
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in plain else plain
