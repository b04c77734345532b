"""`gridrisk import` for bulk systems."""

from pathlib import Path
from typing import Annotated

import typer

from gridrisk.flows.importing import AccountLanguage, Out, Overwrite, carry_out

app = typer.Typer()


@app.command()
def matpower(
    case: Annotated[Path, typer.Argument(help="A .m case file.")],
    out: Out,
    outages: Annotated[
        Path | None, typer.Argument(help="A table of outage data by row of the case. Without it they are assumed.")
    ] = None,
    language: AccountLanguage = "en",
    overwrite: Overwrite = False,
) -> None:
    """A MATPOWER case and its outage data, as a composite study."""
    from gridrisk.tasks.importers.matpower import read_matpower

    asked = {"format": "matpower", "source": case, "outages": outages}
    carry_out(asked, lambda: read_matpower(case, outages), out, language, overwrite)


@app.command("rts-gmlc")
def rts_gmlc(
    source: Annotated[Path, typer.Argument(help="The data set's folder, or one with its tables and load file.")],
    out: Out,
    language: AccountLanguage = "en",
    overwrite: Overwrite = False,
) -> None:
    """The RTS-GMLC, with its area loads and any wind, solar and hydro series, as a composite study."""
    from gridrisk.tasks.importers.rts_gmlc import read_rts_gmlc

    carry_out({"format": "rts-gmlc", "source": source}, lambda: read_rts_gmlc(source), out, language, overwrite)
