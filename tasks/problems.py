"""What is wrong with the user's input, and where."""

import difflib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from gridrisk.tasks.text import Single, Text
from gridrisk.tasks.vocabulary import meant

MAX_SHOWN, MAX_PER_COLUMN = 200, 20


@dataclass(frozen=True)
class Problem:
    """`row` counts as a spreadsheet or an editor does, from 1. `column` is a column's name or a key."""

    cause: str
    file: str = ""
    row: int | None = None
    column: str = ""

    def __str__(self) -> str:
        tabular = not self.file.lower().endswith((".yaml", ".yml", "--set")) and self.file != "study"
        place = [
            self.file,
            "" if self.row is None else f"{'row' if tabular else 'line'} {self.row}",
            self.column and f"{'column' if tabular else 'key'} {self.column}",
        ]
        return ": ".join(filter(None, [", ".join(filter(None, place)), self.cause]))


class InputError(ValueError):
    """Bad input. `problems` lists every fault found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        # One slip repeated down a long column must not crowd out the other problems.
        most = MAX_SHOWN if len(self.problems) <= MAX_SHOWN else MAX_PER_COLUMN
        shown: list[str] = []
        seen: Counter[tuple[str, str]] = Counter()
        for problem in self.problems:
            seen[problem.file, problem.column] += 1
            if seen[problem.file, problem.column] <= most and len(shown) < MAX_SHOWN:
                shown.append(str(problem))
        hidden = len(self.problems) - len(shown)
        return "\n".join([*shown, *([f"... and {hidden} more"] * (hidden > 0))])


class Unreachable(InputError):
    """A cluster, store or server that did not answer as it should. Unlike other bad input, it may do so later."""


@dataclass
class Findings:
    """Collects problems, so that all are reported at once, and warnings that do not stop a run."""

    problems: list[Problem] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)

    def add(self, cause: str, file: str = "", row: int | None = None, column: str = "") -> None:
        self.problems.append(Problem(cause, file, row, column))

    def suggest(self, word: str, known: Iterable[str]) -> str:
        """Like `suggestion`, until so many problems are listed that searching would only delay the list."""
        return suggestion(word, known) if len(self.problems) < 20 else ""

    def raise_if_any(self) -> None:
        if self.problems:
            files = list(dict.fromkeys(problem.file for problem in self.problems))
            raise InputError(*sorted(self.problems, key=lambda p: (files.index(p.file), p.row or 0)))


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that offers the nearest known word, or nothing if none is near."""
    folded = {name.casefold(): name for name in known}
    if word.casefold() not in folded and (other := meant(word, folded.values())):
        return f"; did you mean {other!r}?"
    nearest = difflib.get_close_matches(word.casefold()[:200], folded, n=1)
    return f"; did you mean {folded[nearest[0]]!r}?" if nearest else ""


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def listing(names: Iterable[object], most: int = 5) -> str:
    items = [str(name) for name in names]
    if len(items) == 1:
        return Single(items[0])
    return ", ".join(items[:most]) + (f" (+{len(items) - most})" if len(items) > most else "")
