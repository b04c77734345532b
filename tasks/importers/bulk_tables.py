"""What the importers of bulk systems share: the tables of a composite study, and their totals."""

import pandas as pd

from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.text import Text

SYSTEM = "system/"
_SHORT = Text(
    "The load's peaks add up to more than the capacity of all units.",
    "Os picos de carga somam mais que a capacidade de todas as unidades.",
)


def system_tables(
    account: Account, buses: pd.DataFrame, units: pd.DataFrame, branches: pd.DataFrame, condensers: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The tables by file name. Their totals go into the account."""
    peak, installed = buses["peak_load_mw"].sum(), units["capacity_mw"].sum()
    account.total("buses", Text("Buses", "Barras"), len(buses))
    account.total("areas", Text("Areas", "Áreas"), buses["area"].nunique())
    account.total("units", Text("Units", "Unidades"), len(units))
    account.total("branches", Text("Branches", "Ramos"), len(branches))
    account.total("installed_mw", Text("Installed capacity (MW)", "Capacidade instalada (MW)"), installed)
    account.total("peak_load_mw", Text("Sum of bus peaks (MW)", "Soma dos picos das barras (MW)"), peak)
    if peak > installed:
        account.implausible(_SHORT)
    tables = {"buses": buses, "generators": units, "branches": branches, "condensers": condensers}
    return {f"{SYSTEM}{name}.csv": table for name, table in tables.items() if len(table)}
