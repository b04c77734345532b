"""Rates and times for a network that came without them: the user's table first, then the shipped assumptions."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk import configs
from gridrisk.tasks.distribution.network_tables import MAX_HOURS
from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.problems import quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.text import Text

SHIPPED = Path(configs.__file__).parent / "failure_data.csv"
PER_KM, RATE, REPAIR, SWITCHING = "failure_rate_per_km_yr", "failure_rate_per_yr", "repair_time_h", "switching_time_h"
DEVICES = ("breaker", "recloser", "fuse", "switch")
_REMOTE = "remote_control"
_COLUMNS = (
    Column("component_type"),
    Column("element_id"),
    Column(PER_KM, "number"),
    Column(RATE, "number"),
    Column(REPAIR, "number", most=MAX_HOURS),
    Column(SWITCHING, "number", most=MAX_HOURS),
    Column("kind", choices=DEVICES),
    Column("customers", "count"),
    Column("origin"),
    Column("note"),
)


@dataclass(frozen=True)
class FailureData:
    own: Table | None
    shipped: Table

    def frame(self) -> pd.DataFrame:
        """The table to edit: the user's own if there is one."""
        table = self.own or self.shipped
        return pd.DataFrame({name: values for name, values in table.columns.items() if name in table.present})

    def assume(self, component_type: str, **values: float) -> None:
        """Put a format's own defaults in place of the shipped ones."""
        for column, value in values.items():
            self.shipped[column][self.shipped["component_type"] == component_type] = value

    def by_id(self, ids: pd.Series, column: str) -> pd.Series:
        """What the user's table gives for single elements or loads; missing where it is silent."""
        if self.own is None:
            return pd.Series(np.nan, ids.index)
        given = pd.Series(self.own[column], self.own["element_id"])
        return ids.map(given[(given.index != "") & (given != "")])


def read_failure_data(path: Path | None, reading: Reading) -> FailureData:
    shipped, own = read_table(SHIPPED, _COLUMNS, Reading()), read_table(path, _COLUMNS, reading) if path else None
    assert shipped is not None
    if own:
        named, typed = own["element_id"] != "", own["component_type"] != ""
        if not (named | typed).any():
            reading.add("needs a column component_type or element_id, to say what each row is about", own.file)
            reading.raise_if_any()
        if not own.present & {PER_KM, RATE, REPAIR, SWITCHING, "kind", "customers"}:
            reading.add(f"has none of the columns {PER_KM}, {RATE}, {REPAIR} and {SWITCHING}", own.file)
        for index in np.flatnonzero(named == typed):
            own.reject(index, "component_type", "give either a component_type or an element_id")
        for column, given in (("kind", own["kind"] != ""), ("customers", ~np.isnan(own["customers"]))):
            for index in np.flatnonzero(given & ~named):
                own.reject(index, column, "can be given only with an element_id")
        for index in np.flatnonzero(own[REPAIR] == 0):
            own.reject(index, REPAIR, "should be above 0, or empty")
        own.reject_duplicates("element_id")
        own.reject_duplicates("component_type")
    reading.raise_if_any()
    return FailureData(own, shipped)


def check_names(data: FailureData, ids: set[str], types: set[str]) -> None:
    """A misspelt row would leave an assumed rate in place of the user's without a word."""
    if (own := data.own) is None:
        return
    for column, known in (("element_id", ids), ("component_type", types | set(data.shipped["component_type"]))):
        for index, name in enumerate(own[column]):
            if name and name not in known:
                own.reject(index, column, f"nothing in the network is {quoted(name)}{own.reading.suggest(name, known)}")
    own.reading.raise_if_any()


def _levels(table: Table, elements: pd.DataFrame) -> list[pd.DataFrame]:
    """Each element's row by its id, by its type and by its kind."""
    rows = pd.DataFrame({name: table[name] for name in (PER_KM, RATE, REPAIR, SWITCHING, "origin")})
    rows["origin"] = rows.origin.replace("", "given")
    keys = (("element_id", "element_id"), ("component_type", "component_type"), ("component_type", "kind"))
    return [
        rows.set_axis(table[key])[table[key] != ""].reindex(elements[own]).set_axis(elements.index) for key, own in keys
    ]


def with_failure_data(elements: pd.DataFrame, data: FailureData, account: Account) -> pd.DataFrame:
    """Each value is the first found in: the user's row for the element, the file, the user's rows, the shipped ones."""
    from_file = elements.reindex(columns=[PER_KM, RATE, REPAIR, SWITCHING]).astype(float)
    from_file["origin"] = elements.get("origin", "given")
    own = _levels(data.own, elements) if data.own else []
    levels = [*own[:1], from_file, *own[1:], *_levels(data.shipped, elements)[1:]]
    rate, repair, switching = np.full((3, len(elements)), np.nan)
    origin, km = np.full(len(elements), "", object), elements.length_km.to_numpy(float)
    for level in levels:
        per_km, whole = level[PER_KM].to_numpy(), level[RATE].to_numpy()
        first = np.isnan(rate) & ~(np.isnan(per_km) & np.isnan(whole))
        rate[first] = (np.nan_to_num(per_km * km) + np.nan_to_num(whole))[first]
        origin[first] = level.origin.to_numpy(object)[first]
        repair = np.where(np.isnan(repair), level[REPAIR], repair)
        switching = np.where(np.isnan(switching), level[SWITCHING], switching)

    tables = [table for table in (data.own, data.shipped) if table]
    remote_h = next(h for table in tables for h in table[SWITCHING][table["component_type"] == _REMOTE] if h >= 0)
    fails, device, remote = rate > 0, elements.kind.isin([*DEVICES, "tie"]).to_numpy(), elements[_REMOTE].to_numpy(bool)
    values = {
        RATE: rate.round(13),
        REPAIR: np.where(fails, repair, np.nan),
        SWITCHING: np.where(device, switching, np.where(fails, np.minimum(switching, repair), np.nan)),
        _REMOTE: np.where(remote, "yes", ""),
        "remote_time_h": np.where(remote, np.minimum(remote_h, switching), np.nan),
        "origin": np.where(fails, origin, ""),
    }
    if assumed := int((values["origin"] == "assumed").sum()):
        note = Text(
            "The failure data of {} [element|elements] are assumed, not measured. Calibrate them, or edit "
            "failure_data.csv and import again.",
            "Os dados de falha de {} [elemento|elementos] são supostos, não medidos. Calibre-os, ou edite "
            "failure_data.csv e importe de novo.",
        )
        account.assumed(note.format(assumed))
    account.assumed(
        Text(
            "Switching and repair times that neither the file nor your table gives are those of the shipped table.",
            "Os tempos de manobra e de reparo que nem o arquivo nem a sua tabela trazem são os da tabela padrão.",
        )
    )
    described = ["element_id", "kind", "from_bus", "to_bus", "feeder", "component_type", "length_km"]
    return elements[described].assign(**values)
