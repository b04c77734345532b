"""What every import of a distribution network ends with: its totals, their plausibility, its tables and its study."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.tasks.distribution.coordinates import TABLE, place_buses
from gridrisk.tasks.distribution.data_checks import IMPLAUSIBLE_PER_KM, IMPLAUSIBLE_PER_YEAR
from gridrisk.tasks.distribution.maps import Drawing, network_map
from gridrisk.tasks.distribution.network_tables import KINDS
from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.importers.connections import Connected
from gridrisk.tasks.importers.failure_data import RATE, FailureData, with_failure_data
from gridrisk.tasks.importers.output import FAILURE_DATA, Imported
from gridrisk.tasks.problems import InputError, Problem, listing
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.grids import MAX_ROWS
from gridrisk.tasks.report.document import Field, Section, Table, numbers
from gridrisk.tasks.text import Text

# Overhead lines fail about 0.01 to 1 times per km and year.
LOW_PER_KM, HIGH_PER_KM, ABSURD_PER_KM, LONGEST_FEEDER_KM = 0.001, 2, 10, 5000
_COUNTED = {
    "transformer": Text("Transformers", "Transformadores"),
    "regulator": Text("Regulators", "Reguladores"),
    "breaker": Text("Breakers", "Disjuntores"),
    "recloser": Text("Reclosers", "Religadores"),
    "fuse": Text("Fuses", "Fusíveis"),
    "transformer_fuse": Text("Transformers' own fuses", "Fusíveis de transformadores"),
    "switch": Text("Switches, closed", "Chaves fechadas"),
    "tie": Text("Ties", "Interligações"),
}
_KM, _CUSTOMERS = Text("Lines (km)", "Linhas (km)"), Text("Customers", "Clientes")


@dataclass(frozen=True)
class Draft:
    """A network as an importer leaves it."""

    title: Text
    file: str
    connected: Connected
    load_points: pd.DataFrame  # the live ones
    coordinates: pd.DataFrame  # by bus: longitude and latitude, or x and y
    customers_dropped: float
    open_points: int
    keys: dict[str, Any] = field(default_factory=dict)  # of the study, besides the usual ones


def live_loads(loads: pd.DataFrame, connected: Connected, account: Account) -> tuple[pd.DataFrame, float]:
    """The loads that a source reaches, with their feeders, and the customers of the others."""
    live = loads.bus.isin(connected.feeder.index)
    note = Text(
        "{} [load|loads], with {} [customer|customers], [0:has|have] no closed path to a source.",
        "{} [carga|cargas], com {} [cliente|clientes], não [0:tem|têm] caminho fechado até uma fonte.",
    )
    lost = float(loads.customers[~live].sum())
    account.dropped(note.format("{}", lost), loads.load_point[~live])
    return loads[live].assign(feeder=connected.feeder[loads.bus[live]].to_numpy()), lost


def _roles(elements: pd.DataFrame) -> pd.Series:
    return elements.kind.mask(elements.component_type.isin(["regulator", "transformer_fuse"]), elements.component_type)


def _totals(draft: Draft, elements: pd.DataFrame, account: Account) -> None:
    points, counts = draft.load_points, _roles(elements).value_counts()
    particular = account.totals[:]
    account.totals.clear()
    for name, label, value in (
        ("sources", Text("Sources", "Fontes"), counts["source"]),
        ("km", _KM, elements.length_km.sum().round(9)),
        ("customers", _CUSTOMERS, points.customers.sum()),
        ("customers_dropped", Text("Customers dropped", "Clientes descartados"), draft.customers_dropped),
        ("load_points", Text("Load points", "Pontos de carga"), len(points)),
        ("load_kw", Text("Load (kW)", "Carga (kW)"), points.get("average_load_kw", np.zeros(1)).sum()),
        *((kind + ("es" if kind == "switch" else "s"), label, counts.get(kind, 0)) for kind, label in _COUNTED.items()),
        ("remote", Text("Under remote control", "Telecomandados"), (elements.remote_control == "yes").sum()),
        ("open_points", Text("Open points in the file", "Pontos abertos no arquivo"), draft.open_points),
        ("islands", Text("Islands", "Ilhas"), draft.connected.islands),
        ("loops", Text("Closed loops in the file", "Malhas fechadas no arquivo"), draft.connected.loops),
        ("faults_per_year", Text("Faults per year", "Faltas por ano"), elements[RATE].sum()),
    ):
        account.total(name, label, value)
    account.totals += particular


def _by_feeder(elements: pd.DataFrame, points: pd.DataFrame) -> Table:
    km = elements.groupby("feeder", sort=False).length_km.sum()
    counts = (
        elements.groupby(["feeder", _roles(elements)])
        .size()
        .unstack(fill_value=0)
        .reindex(index=km.index, columns=list(_COUNTED), fill_value=0)
    )
    customers = points.groupby("feeder").customers.sum().reindex(km.index, fill_value=0)
    columns = {_KM: km, _CUSTOMERS: customers} | {label: counts[kind] for kind, label in _COUNTED.items()}
    fields = [numbers(label, values.to_numpy(float)) for label, values in columns.items()]
    return Table(Text("By feeder", "Por alimentador"), [Field(Text("Feeder", "Alimentador"), list(km.index)), *fields])


def _check_rates(draft: Draft, elements: pd.DataFrame, account: Account, allow_high_rates: bool) -> None:
    """Refuse what a study would refuse, and totals that only a slip of units explains."""
    rate, km = elements[RATE], elements.length_km
    per_km = rate[km > 0].sum() / km.sum() if km.sum() > 0.1 else np.nan
    slips = (rate > IMPLAUSIBLE_PER_YEAR) | (rate / km.where(km > 0).clip(lower=0.2) > IMPLAUSIBLE_PER_KM)
    if (per_km > ABSURD_PER_KM or slips.any()) and not allow_high_rates:
        worst = elements.assign(slip=slips).sort_values(["slip", RATE], ascending=False).head(3)
        examples = listing(f"{name} {own:.4g} a year" for name, own in zip(worst.element_id, worst[RATE], strict=True))
        cause = (
            f"the failure rates are implausible: {rate.sum():.4g} faults a year on {km.sum():.4g} km ({examples}). "
            "Check the units of the rates and lengths (an OpenDSS faultrate is per unit of its line's own length), "
            "or pass --allow-high-rates"
        )
        raise InputError(Problem(cause, draft.file))
    if not rate.any():
        account.implausible(Text("Nothing ever fails: every rate is 0.", "Nada falha: todas as taxas são 0."))
    elif per_km > HIGH_PER_KM or per_km < LOW_PER_KM:
        note = Text(
            "The lines have {} faults per km and year, where 0.01 to 1 is usual. Check the units.",
            "As linhas têm {} faltas por km e ano, quando o usual é de 0,01 a 1. Confira as unidades.",
        )
        account.implausible(note.format(per_km))


def _check_totals(draft: Draft, elements: pd.DataFrame, account: Account) -> None:
    served = draft.load_points.customers.sum()
    if draft.customers_dropped > 0.01 * served:
        note = Text(
            "{} of the {} customers [0:was|were] dropped.", "[Foi descartado|Foram descartados] {} dos {} clientes."
        )
        account.implausible(note.format(draft.customers_dropped, served + draft.customers_dropped))
    km = elements.groupby("feeder").length_km.sum()
    note = Text(
        "{} [feeder is|feeders are] over {} km long. Check the unit of length.",
        "{} [alimentador tem|alimentadores têm] mais de {} km. Confira a unidade de comprimento.",
    )
    account.implausible(note.format("{}", LONGEST_FEEDER_KM), km.index[(km > LONGEST_FEEDER_KM) & (km.index != "")])
    if not elements.kind.isin(["breaker", "recloser", "fuse"]).any() and not draft.keys.get("meshed"):
        account.implausible(
            Text(
                "There is no breaker, recloser or fuse, so every fault interrupts all the customers of its source.",
                "Não há disjuntor, religador nem fusível, então toda falta interrompe todos os clientes da sua fonte.",
            )
        )
    if len(elements) > MAX_ROWS:
        note = Text(
            "A study reads up to {} elements, and these are more: import fewer feeders at a time.",
            "Um estudo lê até {} elementos, e estes são mais: importe menos alimentadores de cada vez.",
        )
        account.implausible(note.format(MAX_ROWS))


def _live_coordinates(draft: Draft) -> pd.DataFrame:
    """A source's own copy of a bus, BUS@FEEDER, stands where that bus does."""
    buses = draft.connected.feeder.index
    placed = draft.coordinates.index.get_indexer(buses) >= 0
    originals = [bus if known else bus.rpartition("@")[0] for bus, known in zip(buses.tolist(), placed, strict=True)]
    return draft.coordinates.reindex(originals).set_axis(buses).dropna()


def _map(draft: Draft, elements: pd.DataFrame) -> list[Section]:
    points = draft.load_points
    ends, buses = pd.factorize(np.concatenate([[""], elements.from_bus, elements.to_bus]).astype(object))
    tail, head = ends[1:].reshape(2, -1)
    located = place_buses(draft.coordinates.reindex(buses).to_numpy(float), tail, head, "latitude" in draft.coordinates)
    if located is None:
        return []
    kind = pd.Index(KINDS).get_indexer(elements.kind)
    drawing = Drawing(located, elements.element_id.to_numpy(), kind, tail, head, elements.feeder.to_numpy())
    at = pd.Index(buses).get_indexer(points.bus)
    shades = {_CUSTOMERS: points.customers.to_numpy(float)}
    chart = network_map(
        Text("Map", "Mapa"), drawing, points.load_point.to_numpy(), at, points.feeder.to_numpy(), shades
    )
    return [Section(Text("The network", "A rede"), [], [chart])]


def finish(draft: Draft, data: FailureData, account: Account, reading: Reading, *, allow_high_rates: bool) -> Imported:
    if not draft.load_points.customers.sum():
        count = f": all {draft.customers_dropped:.0f} were dropped" if draft.customers_dropped else ""
        reasons = "".join(f"\n  {line.en}" for line in account.lines("implausible", "dropped"))
        raise InputError(Problem(f"no customer is connected to a source{count}{reasons}", draft.file))
    draft = replace(draft, coordinates=_live_coordinates(draft))
    elements = with_failure_data(draft.connected.elements, data, account)
    _check_rates(draft, elements, account, allow_high_rates)
    _check_totals(draft, elements, account)
    _totals(draft, elements, account)
    for warning in reading.warnings:
        account.implausible(warning)

    tables = {"network/elements.csv": elements, "network/load_points.csv": draft.load_points}
    if len(draft.coordinates):
        tables[f"network/{TABLE}.csv"] = draft.coordinates.rename_axis("bus").reset_index()
    study = {"study": "distribution", "network": "network/", "switching": "device", **draft.keys}
    study |= {"allow_high_rates": True} if allow_high_rates else {}
    study |= {"simulation": {"years": 10_000, "seed": 1}, "assumptions": account.lines("implausible", "assumed")}
    named = (elements.feeder != "").any()
    feeders = [Section(Text("Feeders", "Alimentadores"), [], [_by_feeder(elements, draft.load_points)])] * int(named)
    tables[FAILURE_DATA] = data.frame()
    answer = Text(
        "{} km of lines and {} [customer|customers] were imported; {} [customer was|customers were] dropped.",
        "Foram importados {} km de linhas e {} [cliente|clientes]; {} [cliente foi descartado|clientes foram "
        "descartados].",
    )
    lost, served = draft.customers_dropped, float(draft.load_points.customers.sum())
    answer = answer.format(round(elements.length_km.sum(), 1), served, lost)
    sections = [*_map(draft, elements), *feeders]
    return Imported(draft.title, tables, study, account, reading.hashes, sections, answer=[answer])
