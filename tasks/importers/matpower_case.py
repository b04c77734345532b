"""Reading a MATPOWER case file. It is a program, so anything but plain assignments of data is refused."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridrisk.tasks.problems import InputError, Problem, quoted
from gridrisk.tasks.reading.files import Reading, decode

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?|[Ii]nf|NaN|nan)")
_STRING = r"""'[^'\n]*'|"[^"\n]*\""""
_COMMENT = re.compile(rf"({_STRING})|[%#].*|(\.\.\.).*")
_FUNCTION = re.compile(r"function\s+(?:(\w+)|\[([\w\s,]*)\])\s*=\s*\w+(?:\s*\([\w\s,]*\))?")
_ASSIGNMENT = re.compile(rf"([A-Za-z][\w.]*)\s*=\s*(\[[^\[\]]*\]|\{{(?:{_STRING}|[^{{}}'\"])*\}}|{_STRING}|[\w.+-]+)")
_END = re.compile(r"[ \t]*(?:[;,\n]|$)")
_BETWEEN = re.compile(r"(?:[\s;,]|end(?:function)?\b(?!\s*=)|return\b)*")
_JOINED = "\v"  # stands for the end of a continued line, which still counts in line numbers
_NOT_UNDERSTOOD = (
    "this statement is not plain data: {}. It may change the tables, so run the case in MATPOWER and write it out "
    "with savecase"
)


@dataclass(frozen=True)
class Matrix:
    values: np.ndarray
    lines: np.ndarray


@dataclass(frozen=True)
class Case:
    file: str
    base_mva: float
    matrices: dict[str, Matrix]


def _without_comments(text: str) -> str:
    lines, depth = [], 0
    for line in text.replace(_JOINED, " ").split("\n"):
        depth += line.strip() in ("%{", "#{")
        code = "" if depth else _COMMENT.sub(lambda match: match[1] or _JOINED * bool(match[2]), line)
        depth -= bool(depth) and line.strip() in ("%}", "#}")
        lines.append(code if code.endswith(_JOINED) else code + "\n")
    return "".join(lines)


def _line_ends(text: str) -> int:
    return text.count("\n") + text.count(_JOINED)


def _matrix(body: str, line: int, file: str) -> Matrix:
    rows: list[list[float]] = []
    lines = []
    for text in re.findall(r"[^;\n]*[;\n]?", body):
        if cells := text.rstrip(";").replace(",", " ").split():
            if odd := [cell for cell in cells if not _NUMBER.fullmatch(cell)]:
                raise InputError(Problem(_NOT_UNDERSTOOD.format(quoted(odd[0])), file, line))
            if rows and len(cells) != len(rows[0]):
                raise InputError(
                    Problem(f"has {len(cells)} values, and the rows above have {len(rows[0])}", file, line)
                )
            rows.append([float(cell.lower().replace("d", "e")) for cell in cells])
            lines.append(line)
        line += _line_ends(text)
    return Matrix(np.array(rows, ndmin=2), np.array(lines, int))


def read_case(path: Path, reading: Reading) -> Case:
    file, data = str(path), reading.read(path)
    if data.startswith(b"MATLAB "):
        raise InputError(Problem("is a binary .mat file; write the case as a .m file with savecase", file))
    text, matrices, prefix = _without_comments(decode(data, file)), {}, "mpc."
    at, line = 0, 1
    while (between := _BETWEEN.match(text, at)) and (start := between.end()) < len(text):
        line += _line_ends(text[at:start])
        statement = _FUNCTION.match(text, start) if at == 0 else None
        if statement:  # cases of the first format return their tables one by one
            prefix = "" if statement[2] and "," in statement[2] else f"{statement[1] or statement[2].strip()}."
        elif (statement := _ASSIGNMENT.match(text, start)) and statement[1].startswith(prefix):
            if not statement[2].startswith(("'", '"', "{")):
                first = line + _line_ends(text[start : statement.start(2)])
                matrices[statement[1].removeprefix(prefix)] = _matrix(statement[2].strip("[]"), first, file)
        else:
            statement = None
        if not (statement and _END.match(text, statement.end())):
            raise InputError(
                Problem(_NOT_UNDERSTOOD.format(quoted(text[start:].partition("\n")[0].strip())), file, line)
            )
        at, line = statement.end(), line + _line_ends(statement[0])
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in matrices or not matrices[name].lines.size:
            raise InputError(Problem(f"is not a whole MATPOWER case: {prefix}{name} is missing or empty", file))
    base = matrices["baseMVA"]
    if base.values.size != 1 or not 0 < base.values[0, 0] < np.inf:
        raise InputError(Problem("baseMVA should be a number above 0", file, int(base.lines[0])))
    return Case(file, float(base.values[0, 0]), matrices)
