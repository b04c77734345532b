"""An OpenDSS script as statements. Redirects are followed here, so that the engine never opens a file."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gridrisk.tasks.problems import InputError, Problem, quoted, suggestion
from gridrisk.tasks.reading.files import MAX_TABLE_BYTES, Reading, decode

MOST_BYTES, MOST_FILES, MOST_DEPTH = 2 * MAX_TABLE_BYTES, 20_000, 40
# A value is quoted in one of five ways, or bare. ! and // start a comment.
_VALUE = r""""[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|(?:[^\s,=!/]|/(?!/))+"""
_TOKEN = re.compile(rf"[\s,]*(?:(?:!|//).*|({_VALUE})(?:\s*(=)\s*({_VALUE})?)?|=)")
QUOTES = {"[": "]", '"': '"', "(": ")", "'": "'", "{": "}"}

Parameter = tuple[str, str]  # the name, empty if it is given by position, and the value as written


def bare(value: str) -> str:
    return value[1:].removesuffix(QUOTES[value[0]]) if value[:1] in QUOTES else value


def parameters(line: str) -> list[Parameter]:
    return [(bare(word).lower(), value) if named else ("", word) for word, named, value in _TOKEN.findall(line) if word]


def completed(word: str, known: Sequence[str]) -> str | None:
    """OpenDSS takes the start of a name for the first that has it."""
    word = word.lower()
    return word if word in known else next((name for name in known if word and name.startswith(word)), None)


@dataclass(frozen=True)
class Statement:
    command: str
    parameters: list[Parameter]
    file: Path
    line: int

    def error(self, cause: str) -> InputError:
        return InputError(Problem(cause, str(self.file), self.line))


def _in_any_case(start: Path, parts: Sequence[str]) -> Path:
    for part in parts:
        if not (start / part).exists() and start.is_dir():
            part = next((entry.name for entry in sorted(start.iterdir()) if entry.name.lower() == part.lower()), part)
        start /= part
    return start


@dataclass
class Script:
    """`commands` are the engine's, in lower case and in its order."""

    commands: list[str]
    reading: Reading = field(default_factory=Reading)
    folder: Path = Path()
    variables: dict[str, str] = field(default_factory=dict)
    relocated: list[str] = field(default_factory=list)
    commented: list[list[Parameter]] = field(default_factory=list)  # definitions of lines, commented out
    size: int = 0
    files: int = 0

    def locate(self, statement: Statement) -> Path:
        """The file that a statement names, found as Windows would find it."""
        named = [value for name, value in statement.parameters[:1] if "file".startswith(name)]
        written = bare(named[0]).strip().replace("\\", "/") if named else ""
        if not written or "\0" in written:
            raise statement.error(f"{statement.command} needs a file")
        # Words after the name are the rest of one with spaces, left unquoted.
        longer = " ".join(bare(value) for _, value in statement.parameters).replace("\\", "/")
        for name in (written, f"{written}.dss", longer):
            parts, remote = [part for part in name.split("/") if part], re.match(r"//|\w+://", name)
            rooted = remote or re.match(r"/|[A-Za-z]:", name)
            start = Path(Path(name).anchor) if rooted else self.folder
            if not remote and (not rooted or Path(name).is_absolute()):
                found = _in_any_case(start, Path(name).parts[bool(rooted) :])
                if found.is_file():
                    return found
            # A path from another computer: look beside the script for as much of its end as can be found.
            for skip in range(1, len(parts) if rooted else 0):
                if (found := _in_any_case(self.folder, parts[skip:])).is_file():
                    self.relocated.append(name)
                    return found
        siblings = [entry.name for entry in self.folder.iterdir()] if self.folder.is_dir() else []
        raise statement.error(f"no such file: {quoted(written)}{suggestion(written, siblings)}")

    def lines(self, path: Path) -> list[str]:
        data = self.reading.read(path)
        self.size, self.files = self.size + len(data), self.files + 1
        if self.size > MOST_BYTES or self.files > MOST_FILES:
            cause = f"the script reads over {MOST_BYTES // 10**6} MB or {MOST_FILES:,} files"
            raise InputError(Problem(cause, str(path)))
        try:
            return decode(data, str(path)).split("\n")
        except InputError:
            if data.count(0) > 10 + len(data) / 1000:
                raise InputError(Problem("is not an OpenDSS script, nor any text", str(path))) from None
            # Stray bytes are common, and the engine passes over them.
            return re.split(r"\r\n|[\r\n]", data.replace(b"\0", b" ").decode("latin-1"))

    def _filled(self, value: str) -> str:
        """A variable stands for a whole value, or for its part before a full stop."""
        name = re.match(r"@[^.^]*", bare(value))
        if not name or name[0].lower() not in self.variables:
            return value
        whole = self.variables[name[0].lower()] + bare(value)[name.end() :]
        return f"({whole})" if re.search(r"[\s,=!]", whole) else whole

    def _statement(self, text: str, path: Path, number: int) -> Statement | None:
        found = parameters(re.sub(r"^\s*~", "~ ", text) if "~" in text else text)
        if "@" in text:
            found = [(name, self._filled(value)) for name, value in found]
        if not found:
            return None
        (name, word), rest = found[0], found[1:]
        if name and name != "command":  # as in Line.a.length=2
            target, _, key = name.rpartition(".")
            edit = [("", f'"{target}"')] * bool(target) + [(key, word), *rest]
            return Statement("edit" if target else "more", edit, path, number)
        if (command := completed(bare(word), self.commands)) is None:
            cause = f"{quoted(word)} is not an OpenDSS command{suggestion(word, self.commands)}"
            raise InputError(Problem(cause, str(path), number))
        return Statement(command, rest, path, number)

    def statements(self, path: Path, above: tuple[Path, ...] = ()) -> Iterator[Statement]:
        """Those of a file and of the files that it redirects to."""
        self.folder, in_comment = path.parent, False
        for number, text in enumerate(self.lines(path), 1):
            if in_comment := in_comment or text.lstrip().startswith("/*"):
                in_comment = "*/" not in text
                continue
            if hidden := re.match(r"""\s*(?:!|//)+\s*new\s+((?:object\s*=\s*)?["']?line\..*)""", text, re.IGNORECASE):
                self.commented.append(parameters(hidden[1]))
            if (statement := self._statement(text, path, number)) is None:
                continue
            if statement.command == "var":
                self.variables |= {name: bare(value) for name, value in statement.parameters if name}
            elif statement.command in ("redirect", "compile"):
                target, folder = self.locate(statement), self.folder
                if target.resolve() in (*above, path.resolve()) or len(above) >= MOST_DEPTH:
                    raise statement.error(f"{target.name} is redirected to from within itself")
                yield from self.statements(target, (*above, path.resolve()))
                self.folder = folder if statement.command == "redirect" else target.parent
            else:
                self._follow_folder(statement)
                yield statement

    def _follow_folder(self, statement: Statement) -> None:
        """cd and DataPath say where the script's next files are. No process changes its folder."""
        for name, value in statement.parameters:
            if statement.command == "cd" or (statement.command == "set" and name[:4] == "data"):
                written = bare(value).replace("\\", "/")
                if not written.startswith("//") and (found := _in_any_case(self.folder, Path(written).parts)).is_dir():
                    self.folder = found
