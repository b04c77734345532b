"""`gridrisk import` for distribution networks."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from gridrisk.flows.importing import AccountLanguage, Out, Overwrite, carry_out
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.text import Language

app = typer.Typer()

FailureData = Annotated[
    Path | None, typer.Option(metavar="TABLE", help="Your rates and times, by type of component or by element.")
]
HighRates = Annotated[bool, typer.Option("--allow-high-rates", help="Accept rates that look like a slip of units.")]


def _import(
    name: str, sources: list[Path], table: Path | None, out: Path, language: Language, overwrite: bool, **keys: Any
) -> None:
    from gridrisk.tasks.importers.options import FORMATS
    from gridrisk.tasks.importers.output import failure_table
    from gridrisk.tasks.reading.study_files import StudyFile

    try:
        options = StudyFile(name, "", Path(), keys).validate(FORMATS[name])
    except InputError as error:
        raise InputError(*(Problem(p.cause, "--" + p.column.replace("_", "-")) for p in error.problems)) from None
    asked = {"format": name, "source": sources, "failure_data": table, **keys}
    carry_out(asked, lambda: options.read(sources, failure_table(table, out.expanduser())), out, language, overwrite)


@app.command()
def bdgd(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE...", help="The geodatabase, zipped or not, or its layers as CSV.")
    ],
    out: Out,
    feeder: Annotated[
        list[str] | None, typer.Option(metavar="CTMT", help="Only this feeder, by code or name. Repeatable.")
    ] = None,
    failure_data: FailureData = None,
    max_unpacked_gb: Annotated[float, typer.Option(metavar="GB", help="The most that an archive may hold.")] = 50,
    allow_high_rates: HighRates = False,
    language: AccountLanguage = "en",
    overwrite: Overwrite = False,
) -> None:
    """ANEEL's BDGD, with its customers and their observed FIC and DIC."""
    keys = {"feeders": feeder, "max_unpacked_gb": max_unpacked_gb, "allow_high_rates": allow_high_rates}
    _import("bdgd", sources, failure_data, out, language, overwrite, **keys)


@app.command()
def opendss(
    sources: Annotated[
        list[Path], typer.Argument(metavar="MASTER [MORE.dss]...", help="The master file, and any to run after it.")
    ],
    out: Out,
    length_unit: Annotated[
        Literal["km", "m", "mi", "kft", "ft"] | None, typer.Option(help="Of the lines that state none.")
    ] = None,
    whole_circuit: Annotated[
        bool, typer.Option("--whole-circuit", help="Start at the source, not at the energy meters.")
    ] = False,
    half_loads: Annotated[
        bool, typer.Option("--half-loads", help="Two loads named alike on one bus are one customer.")
    ] = False,
    failure_data: FailureData = None,
    allow_high_rates: HighRates = False,
    language: AccountLanguage = "en",
    overwrite: Overwrite = False,
) -> None:
    """An OpenDSS circuit. Only the commands that define it are run."""
    keys = {"length_unit": length_unit, "whole_circuit": whole_circuit, "half_loads": half_loads}
    _import("opendss", sources, failure_data, out, language, overwrite, **keys, allow_high_rates=allow_high_rates)


@app.command()
def pandapower(
    source: Annotated[Path, typer.Argument(metavar="NETWORK.json", help="As pandapower.to_json writes it.")],
    out: Out,
    failure_data: FailureData = None,
    allow_high_rates: HighRates = False,
    language: AccountLanguage = "en",
    overwrite: Overwrite = False,
) -> None:
    """A pandapower distribution network, with a side table of failure data and customers."""
    _import("pandapower", [source], failure_data, out, language, overwrite, allow_high_rates=allow_high_rates)
