"""What every `gridrisk import` command shares. Nothing heavy is imported until one runs."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridrisk.tasks.text import Language, Text, localise, printable

if TYPE_CHECKING:
    from gridrisk.tasks.importers.output import Imported

Out = Annotated[Path, typer.Option(metavar="DIR", help="Where the tables, study.yaml and the account go.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an earlier import. Files that you edited are kept as .bak.")
]
AccountLanguage = Annotated[Language, typer.Option("--language", help="Of the account and the study.")]

_KEPT = Text("Your edited file is kept as {}", "Seu arquivo editado foi mantido como {}")
_NEXT = Text("Account: {}\nRun it with: gridrisk run {}", "Balanço: {}\nExecute com: gridrisk run {}")


def carry_out(
    asked: dict[str, Any], read: Callable[[], "Imported"], out: Path, language: Language, overwrite: bool
) -> None:
    """Check the folder, `read`, write, and show the account. `asked` holds the format and the command's arguments."""
    from gridrisk.flows.terminal import progress_display, show_description
    from gridrisk.tasks.importers.output import PAGE, STUDY, check_target, write_import
    from gridrisk.tasks.report.document import Section

    command, folder = json.loads(json.dumps(asked, default=lambda path: str(path.absolute()))), out.expanduser()
    check_target(folder, command, overwrite=overwrite)
    with progress_display() as observer:
        observer.step("read inputs")
        imported = read()
        observer.step("write tables")
        kept = write_import(imported, folder, command, language, overwrite=overwrite)
    show_description(Section("", [imported.title], [imported.account.totals_table()]), [], language)
    study = f'"{folder / STUDY}"' if " " in str(folder) else str(folder / STUDY)
    ending = [*(_KEPT.format(str(path)) for path in kept), _NEXT.format(str(folder / PAGE), study)]
    for line in (*imported.account.lines(), *ending):
        print(printable(localise(line, language)))
