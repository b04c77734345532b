"""What the command line shows: progress on the error stream, results on the standard one."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table as Grid

from gridrisk.flows.context import Observer
from gridrisk.tasks.blocks import Job, Outcome
from gridrisk.tasks.comparison import VERDICTS, Comparison
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Report, Section, Table, pack, unpack
from gridrisk.tasks.report.page import cell_texts
from gridrisk.tasks.text import Language, Text, localise, number, printable

MAX_ROWS, LOG_EVERY_S = 30, 10.0


def _console(*, errors: bool = False) -> Console:
    # No markup: an id such as [red] or :zap: is the user's text.
    return Console(stderr=errors, markup=False, emoji=False, highlight=False, soft_wrap=True)


class _Display(Observer):
    """A live bar on a terminal; in a log, a line per step and now and then one of progress."""

    def __init__(self, bar: Progress) -> None:
        self.bar, self.task, self.logged = bar, bar.add_task("", total=None), time.monotonic()

    def step(self, name: str) -> None:
        self.bar.remove_task(self.task)
        self.task = self.bar.add_task(name, total=None)
        if self.bar.disable:
            self.bar.console.print(f"{name}...")

    def status(self, text: str) -> None:
        self.bar.update(self.task, description=text)
        if self.bar.disable and time.monotonic() > self.logged + LOG_EVERY_S:
            self.logged = time.monotonic()
            self.bar.console.print(f"  {text}")

    def progress(self, job: Job, outcome: Outcome) -> None:
        stopping, total = job.stopping, float(job.stopping.most)
        text = f"{outcome.rows:,} {job.records.dimension}s"
        if not math.isnan(outcome.beta):
            text += f", beta {100 * outcome.beta:.3g} %"
            if stopping.beta:  # the error falls with the root of the count
                total = min(
                    total,
                    max(outcome.rows * (outcome.beta / stopping.beta) ** 2, stopping.least, outcome.rows),
                )
                text += f" (target {100 * stopping.beta:g} %)"
        self.bar.update(self.task, description=text, completed=outcome.rows, total=total)
        if self.bar.disable and (outcome.rows >= total or time.monotonic() > self.logged + LOG_EVERY_S):
            self.logged = time.monotonic()
            self.bar.console.print(
                f"  {text}" + f"; {outcome.reused_rows:,} were in the store" * bool(outcome.reused_rows)
            )


@contextmanager
def progress_display() -> Iterator[Observer]:
    console = _console(errors=True)
    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        yield _Display(bar)


def _print_grid(console: Console, headers: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[bool]) -> None:
    grid = Grid(box=box.SIMPLE_HEAD, show_header=any(headers), pad_edge=False)
    for header, numeric in zip(headers, right, strict=True):
        grid.add_column(printable(header), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        grid.add_row(*map(printable, row))
    console.print(grid, soft_wrap=False)


def _print_cautions(console: Console, cautions: Sequence[Text], language: Language) -> None:
    for caution in cautions:
        console.print(printable(localise(Text("Note: ", "Nota: ") + caution, language)), style="yellow")


def show_results(report: Report, language: Language) -> None:
    console = _console()
    console.print(printable(localise(report.title, language)), style="bold")
    for line in report.answer:
        console.print(printable(localise(line, language)))
    rows = [
        [localise(part, language) for part in (f.label, number(f.value, f.std_error, language), f.unit, f.note)]
        for f in report.figures
    ]
    _print_grid(console, [""] * 4, rows, [False, True, False, False])
    _print_cautions(console, report.cautions, language)


def show_description(section: Section, cautions: Sequence[Text], language: Language) -> None:
    console = _console()
    tables = [exhibit for exhibit in section.exhibits if isinstance(exhibit, Table)]
    plain = unpack(pack(Report("", [], [], [], [Section("", section.paragraphs, [*tables])])), language)["sections"][0]
    for paragraph in plain["paragraphs"]:
        console.print(printable(paragraph))
    for fields in (table["fields"] for table in plain["exhibits"]):
        rows = list(zip(*(cell_texts(f, language, len(f["values"])) for f in fields), strict=True))
        if len(rows) > MAX_ROWS:
            rows[MAX_ROWS - 2 : -1] = [("...",) * len(fields)]
        _print_grid(console, [f["header"] for f in fields], rows, [f["numeric"] for f in fields])
    _print_cautions(console, cautions, language)


def show_comparison(found: Comparison) -> None:
    console, table = _console(), found.indices
    for key, (before, after) in found.keys.items():
        console.print(printable(f"{key}: {before} -> {after}"))
    for verdict in VERDICTS:
        if names := [name for name, own in found.inputs.items() if own == verdict]:
            console.print(printable(f"Input files {verdict}: {listing(names, 10)}"))
    counts = table["verdict"].value_counts()
    console.print(
        f"Of {len(table):,} indices: {', '.join(f'{counts[v]:,} {v}' for v in VERDICTS if v in counts)}.", style="bold"
    )

    # The whole system first, then what moved most.
    size = (table["difference"] / table[["value_a", "value_b"]].abs().max(axis=1)).abs()
    headline = table[(table["scope"] == "system") & table["verdict"].isin(["changed", "unclear", "within error"])]
    headline = headline.sort_values("verdict", kind="stable")
    others = table.loc[size[(table["scope"] != "system") & (table["verdict"] == "changed")].sort_values().index[::-1]]
    for shown in (headline, others):
        rows = [
            [
                " ".join(filter(None, [r.case * (r.case != "base"), r.scope, r.id])),
                f"{r.index} ({r.method.replace('monte_carlo', 'simulated')})",
                *(number(*pair) for pair in ((r.value_a, r.std_error_a), (r.value_b, r.std_error_b))),
                r.verdict,
            ]
            for r in shown.head(MAX_ROWS).itertuples(index=False)
        ]
        if rows:
            _print_grid(console, ["Where", "Index", "A", "B", "Verdict"], rows, [False, False, True, True, False])
        if len(shown) > MAX_ROWS:
            console.print(f"... and {len(shown) - MAX_ROWS:,} more; --csv FILE writes them all.")
    for verdict in ("only in a", "only in b"):
        if (lone := table[table["verdict"] == verdict]).size:
            places = (lone["scope"] + " " + lone["id"]).str.strip() + " (" + lone["method"] + ")"
            console.print(printable(f"{verdict.capitalize()}: {listing(dict.fromkeys(places))}"))
    notes = [f"{folder} left out parts with bad data, so its totals cover less." for folder in found.partial]
    if table["difference_error"].gt(0).any() and set(counts.index) != {"same"}:
        notes.append(f"A simulated mean has changed if A and B are over {found.threshold:.1f} standard errors apart.")
        notes += ["The runs share a seed, so a difference within error may still be real."] * found.same_seed
    for note in notes:
        console.print(printable(f"Note: {note}"), style="yellow")
