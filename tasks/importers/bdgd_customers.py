"""A BDGD's consumers, summed a piece at a time: who is served where, and the FIC and DIC that they saw."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.distribution.network import CUSTOMER_CLASSES
from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.importers.bdgd_layers import Fields, Layers, row_names
from gridrisk.tasks.importers.bdgd_network import Grid
from gridrisk.tasks.importers.connections import unique_names
from gridrisk.tasks.problems import InputError, Problem, listing
from gridrisk.tasks.text import Text

ENERGY, FIC, DIC = ([f"{name}_{month:02d}" for month in range(1, 13)] for name in ("ENE", "FIC", "DIC"))
_TEXTS = ("COD_ID", "CTMT", "CONJ", "SIT_ATIV", "ARE_LOC", "CLAS_SUB")
_NUMBERS = (*ENERGY, *FIC, *DIC, "FIC", "DIC")  # some older files have only the year's
_LAYERS = {"lv": ("UCBT_tab", "UNI_TR_MT"), "mv": ("UCMT_tab", "PAC")}
# By the start of CLAS_SUB: the class, and the one whose interruption cost it takes.
_CLASSES = {
    "RE": ("residential", "residential"),
    "RU": ("rural", "residential"),
    "CO": ("commercial", "commercial"),
    "IN": ("industrial", "industrial"),
    **dict.fromkeys(("PP", "SP", "IP"), ("public", "commercial")),
}
_GROUP = ["bus", "voltage_class", "area", "customer_class", "set"]
_MOST_HOURS, _MOST_COUNT = 31 * 24, 1000  # in a month
_NOTES = {
    "unknown": Text(
        "{} active [consumer names|consumers name] a transformer or a node that is not in the network.",
        "{} [consumidor ativo indica|consumidores ativos indicam] um transformador ou um nó que não está na rede.",
    ),
    "dark": Text(
        "{} active [consumer is in an island|consumers are in islands], with no closed path to a source.",
        "{} [consumidor ativo está em uma ilha|consumidores ativos estão em ilhas], sem caminho fechado até uma fonte.",
    ),
    "moved": Text(
        "{} [consumer is|consumers are] fed by another feeder than [its|their] CTMT says, and [goes|go] with the one "
        "that feeds [it|them].",
        "{} [consumidor é suprido|consumidores são supridos] por outro alimentador que não o do seu CTMT, e [fica com "
        "o que o|ficam com o que os] supre.",
    ),
    "impossible": Text(
        "{} [consumer has|consumers have] a FIC or DIC that is blank, negative or too large for its period; [it "
        "is|they are] left out of the observations.",
        "{} [consumidor tem|consumidores têm] FIC ou DIC em branco, negativo ou grande demais para o período; "
        "[fica|ficam] fora das observações.",
    ),
    "unobserved": Text(
        "{} of the {} consumers [0:is|are] in a layer without FIC and DIC, so the observations are those of the others "
        "alone.",
        "{} dos {} consumidores [0:está|estão] em camada sem FIC e DIC, então as observações são apenas as dos demais.",
    ),
    "no_energy": Text(
        "{} of the {} consumers [0:has|have] no energy (ENE), so [0:it adds|they add] nothing to the load or to the "
        "compensation.",
        "{} dos {} consumidores não [0:tem|têm] energia (ENE), então nada [0:soma|somam] à carga nem à compensação.",
    ),
    "repeated": Text(
        "{} active [row repeats|rows repeat] the COD_ID of another, and each counts as a customer.",
        "{} [linha ativa repete|linhas ativas repetem] o COD_ID de outra, e cada uma conta como um cliente.",
    ),
}


@dataclass
class Tally:
    groups: list[pd.DataFrame] = field(default_factory=list)  # customers and energy by _GROUP
    seen: list[pd.DataFrame] = field(default_factory=list)  # by bus: customers observed, and their sums by period
    years: list[pd.DataFrame] = field(
        default_factory=list
    )  # customers and hours by feeder and by the year's FIC and DIC
    ids: list[np.ndarray] = field(default_factory=list)  # hashed
    named: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    counts: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class Consumers:
    load_points: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    dropped: int


def _significant(hours: np.ndarray) -> np.ndarray:
    """To three digits, so that millions of customers make few rows."""
    step = 10.0 ** (np.floor(np.log10(np.maximum(hours, 0.1))) - 2)
    return (np.round(hours / step) * step).round(3)


def _check_months(rows: pd.DataFrame, place: str) -> None:
    """Part of a year must not pass for the whole."""
    needed = [ENERGY] if {"FIC", "DIC"} <= set(rows) else [ENERGY, FIC + DIC]
    for names in needed:
        if (missing := [name for name in names if name not in rows]) and len(missing) < len(names):
            raise InputError(Problem(f"lacks {listing(missing)}; give all twelve months, or none", place))


def _observe(rows: pd.DataFrame, bus: pd.Series, feeder: pd.Series, names: pd.Series, tally: Tally) -> None:
    fic, dic = (FIC, DIC) if set(FIC + DIC) <= set(rows) else (["FIC"], ["DIC"])
    if not set(fic + dic) <= set(rows):
        tally.counts["unobserved"] += len(rows)
        return
    # A blank beside filled months is a month without interruptions; a row of blanks says nothing.
    counts, hours = rows[fic].fillna(0).to_numpy(), rows[dic].fillna(0).to_numpy()
    months = 12 // len(fic)
    sound = (counts >= 0) & (counts <= _MOST_COUNT * months) & (hours >= 0) & (hours <= _MOST_HOURS * months)
    sound = sound.all(axis=1) & rows[fic].notna().any(axis=1).to_numpy()
    tally.named["impossible"] += names[~sound].tolist()
    sums = pd.DataFrame(np.column_stack([np.ones(len(rows)), counts, hours])[sound], columns=["seen", *fic, *dic])
    tally.seen.append(sums.groupby(bus.to_numpy()[sound]).sum())
    year = {"feeder": feeder.to_numpy(), "fic": counts.sum(axis=1).round(2), "dic": _significant(hours.sum(axis=1))}
    sums = pd.DataFrame(year | {"customers": 1, "hours": hours.sum(axis=1)})[sound]
    tally.years.append(sums.groupby(list(year), sort=False).sum())


def _add(rows: pd.DataFrame, voltage: str, grid: Grid, tally: Tally) -> None:
    layer, key = _LAYERS[voltage]
    rows = rows.assign(**{name: "" for name in _TEXTS if name not in rows})
    active = rows.SIT_ATIV.str.upper() != "DS"
    tally.counts.update({"rows": len(rows), "inactive": int((~active).sum())})
    rows = rows[active]
    names = row_names(rows, layer)
    tally.ids.append(pd.util.hash_array(rows.COD_ID[rows.COD_ID != ""].to_numpy(object), categorize=False))
    if voltage == "lv":
        bus = rows[key].map(grid.secondary)
    else:
        bus = rows[key].where(grid.nodes.get_indexer(rows[key]) >= 0, rows[key].map(grid.behind))
    feeder = bus.map(grid.connected.feeder)
    live = feeder.notna()
    tally.named["unknown"] += names[bus.isna()].tolist()
    tally.named["dark"] += names[bus.notna() & ~live].tolist()
    rows, bus, feeder, names = rows[live], bus[live], feeder[live], names[live]
    if rows.empty:
        return
    tally.named["moved"] += names[(feeder != rows.CTMT) & (rows.CTMT != "")].tolist()
    tally.counts[voltage] += len(rows)

    area, code = rows.ARE_LOC.str.upper().map({"UB": "urban", "NU": "non_urban"}), rows.CLAS_SUB.str.upper().str[:2]
    tally.counts["no_area"] += int(area.isna().sum())
    classes = code.map({start: name for start, (name, _) in _CLASSES.items()} | {"": ""})
    energy = rows.reindex(columns=ENERGY).clip(lower=0).sum(axis=1, min_count=1)
    tally.counts["no_energy"] += int(energy.isna().sum())
    about = (bus, voltage, area.where(area.notna(), "urban"), classes.where(classes.notna(), "other"), rows.CONJ)
    groups = pd.DataFrame(dict(zip(_GROUP, about, strict=True)) | {"customers": 1, "kwh": energy})
    tally.groups.append(groups.groupby(_GROUP, sort=False).sum())
    _observe(rows, bus, feeder, names, tally)


def _connected_to(grid: Grid, voltage: str) -> Callable[[pd.Series], np.ndarray]:
    """Whether consumers are on the transformers or nodes that were read, whatever their CTMT says."""
    own = grid.secondary.index if voltage == "lv" else grid.nodes.union(grid.behind.index)
    return lambda keys: own.get_indexer(keys) >= 0


def _strays(layers: Layers, voltage: str, grid: Grid, tally: Tally) -> None:
    """With some feeders picked: the consumers whose CTMT is one of them, but who are connected to none."""
    (layer, key), is_own = _LAYERS[voltage], _connected_to(grid, voltage)
    fields = Fields((key,), ("COD_ID", "CTMT", "SIT_ATIV"))
    rows = layers.read(layer, fields, ("CTMT", lambda labels: labels.isin(grid.feeders)))
    rows = rows[~is_own(rows[key]) & rows.CTMT.isin(grid.feeders) & (rows.SIT_ATIV.str.upper() != "DS")]
    tally.named["elsewhere"] += row_names(rows, layer).tolist()


def _load_points(groups: pd.DataFrame, grid: Grid, account: Account) -> pd.DataFrame:
    by_bus = groups.groupby("bus", sort=False)
    points = by_bus[["customers", "kwh"]].sum().reindex(grid.connected.feeder.index).dropna()
    buses = points.index.to_series()
    transformer = buses.map(pd.Series(grid.secondary.index, grid.secondary.to_numpy()))
    in_sets = groups.groupby(["bus", "set"], sort=False).customers.sum().sort_values(ascending=False, kind="stable")
    table = pd.DataFrame(
        {
            "load_point": unique_names(transformer.where(transformer.notna(), "MT_" + buses)),
            "bus": buses,
            "feeder": grid.connected.feeder[buses.to_numpy()],
            "set": in_sets.reset_index().drop_duplicates("bus").set_index("bus").set.reindex(points.index),
            "customers": points.customers.astype(int),
        }
    )
    if not points.kwh.any():
        account.implausible(Text("The consumers have no energy (ENE).", "Os consumidores não têm energia (ENE)."))
        return table
    table["average_load_kw"] = (points.kwh / HOURS_PER_YEAR).round(6)
    if not 10 <= (monthly := points.kwh.sum() / points.customers.sum() / 12) <= 1e6:
        note = Text(
            "The mean consumer takes {} kWh a month. Check that ENE is in kWh.",
            "O consumidor médio usa {} kWh por mês. Confira se ENE está em kWh.",
        )
        account.implausible(note.format(monthly))
    if (groups.customer_class != "").any():
        cost = groups.customer_class.map(dict(_CLASSES.values()) | {"other": "commercial", "": "residential"})
        weight = groups.kwh.where(groups.bus.map(points.kwh) > 0, groups.customers)
        shares = weight.groupby([groups.bus, cost]).sum().unstack().reindex(columns=CUSTOMER_CLASSES).fillna(0.0)
        table = table.join(shares.div(shares.sum(axis=1), axis=0).round(6).add_prefix("share_"))
    return table


def _by_period(sums: pd.DataFrame, periods: Sequence[str], key: str, names: tuple[str, str]) -> pd.DataFrame:
    """Means over the customers observed, a row for each period."""
    means = sums.drop(columns="seen").div(sums.seen, axis=0).to_numpy().reshape(len(sums), 2, -1).round(9)
    columns = {key: np.repeat(sums.index, len(periods)), "period": np.tile(periods, len(sums))}
    return pd.DataFrame(columns | {name: means[:, k].ravel() for k, name in enumerate(names)})


def _observations(tally: Tally, points: pd.DataFrame, year: str, account: Account) -> dict[str, pd.DataFrame]:
    monthly = [part for part in tally.seen if FIC[0] in part]
    if len(monthly) < len(tally.seen):  # one layer has only the year's, so the other is summed to match
        summed = (
            {"seen": p.seen, "FIC": p.filter(like="FIC").T.sum(), "DIC": p.filter(like="DIC").T.sum()}
            for p in tally.seen
        )
        tally.seen = [*map(pd.DataFrame, summed)]
    sums = pd.concat(tally.seen).groupby(level=0).sum() if tally.seen else pd.DataFrame({"seen": []})
    fic, dic = (sums.filter(like=name).to_numpy().sum() / max(sums.seen.sum(), 1) for name in ("FIC", "DIC"))
    if not fic:
        note = Text(
            "The consumers have no FIC and DIC, or only zeros, so there is nothing to calibrate to.",
            "Os consumidores não têm FIC e DIC, ou só têm zeros, então não há com o que calibrar.",
        )
        account.implausible(note)
        return {}
    account.total("observed_fic", Text("Observed FIC, mean (1/yr)", "FIC observado, média (1/ano)"), fic)
    account.total("observed_dic", Text("Observed DIC, mean (h/yr)", "DIC observado, média (h/ano)"), dic)
    if fic > 100 or not 0.05 <= dic / fic <= 24:
        note = Text(
            "The mean consumer had {} interruptions, of {} hours in all. Check that DIC is in hours.",
            "O consumidor médio teve {} interrupções, de {} horas ao todo. Confira se DIC está em horas.",
        )
        account.implausible(note.format(fic, dic))
    account.assumed(
        Text(
            "The observed FIC and DIC have no cause, so planned outages and faults of the supply and of the low "
            "voltage may be in them. They are not the official FEC and DEC.",
            "O FIC e o DIC observados não trazem causa, então podem incluir desligamentos programados e faltas do "
            "suprimento e da baixa tensão. Não são o FEC e o DEC oficiais.",
        )
    )
    months = [f"{year or 'month'}-{month:02d}" for month in range(1, 13)]
    periods, about = months if FIC[0] in sums else [year or "1"], points.loc[sums.index]
    years = pd.concat(tally.years).groupby(level=[0, 1, 2]).sum().reset_index()
    years["dic"] = (years.hours / years.customers).round(6)
    return {
        "observed.csv": _by_period(sums.groupby(about.feeder).sum(), periods, "feeder", ("fec", "dec")),
        "observed_load_points.csv": _by_period(sums.set_axis(about.load_point), periods, "load_point", ("fic", "dic")),
        "observed_customers.csv": years[["feeder", "customers", "fic", "dic"]],
    }


def _report(tally: Tally, account: Account) -> None:
    named, counts = tally.named, tally.counts
    account.dropped(_NOTES["unknown"], named["unknown"])
    account.dropped(_NOTES["dark"], named["dark"])
    account.dropped(
        Text(
            "{} active [consumer has|consumers have] the CTMT of a feeder picked, but [its|their] transformer or node "
            "is on none of them.",
            "{} [consumidor ativo tem|consumidores ativos têm] o CTMT de um alimentador escolhido, mas o transformador "
            "ou nó está fora dele.",
        ),
        named["elsewhere"],
    )
    account.dropped(_NOTES["impossible"], named["impossible"])
    account.repaired(_NOTES["moved"], named["moved"])
    ids = np.concatenate([np.zeros(0, np.uint64), *tally.ids])
    if repeated := ids.size - np.unique(ids).size:
        (account.implausible if repeated > 0.01 * ids.size else account.assumed)(_NOTES["repeated"].format(repeated))
    served = counts["lv"] + counts["mv"]
    for name in ("unobserved", "no_energy"):
        if 0 < counts[name] < served:  # that all lack them is said elsewhere
            note = _NOTES[name].format(counts[name], served)
            (account.implausible if counts[name] > 0.01 * served else account.assumed)(note)
    counted = Text(
        "Each active row of UCBT and UCMT is one customer. The {} inactive [row|rows] and street lights (PIP) are not "
        "counted, nor is the low-voltage network modelled.",
        "Cada linha ativa de UCBT e UCMT é um cliente. [A|As] {} [linha desativada|linhas desativadas] e a iluminação "
        "pública (PIP) não são contadas, e a rede de baixa tensão não é modelada.",
    )
    account.assumed(counted.format(counts["inactive"]))
    if counts["no_area"]:
        note = Text(
            "{} [consumer has|consumers have] no ARE_LOC, and [counts|count] as urban.",
            "{} [consumidor|consumidores] sem ARE_LOC [conta como urbano|contam como urbanos].",
        )
        account.assumed(note.format(counts["no_area"]))
    for name, label, count in (
        ("consumer_rows", Text("Consumer rows read", "Linhas de consumidores lidas"), counts["rows"]),
        ("inactive_rows", Text("Of those, inactive", "Destas, desativadas"), counts["inactive"]),
        ("customers_lv", Text("Low-voltage customers", "Clientes de baixa tensão"), counts["lv"]),
        ("customers_mv", Text("Medium-voltage customers", "Clientes de média tensão"), counts["mv"]),
    ):
        account.total(name, label, count)


def read_consumers(layers: Layers, grid: Grid, picked: bool, year: str, account: Account) -> Consumers:
    tally = Tally()
    for voltage, (layer, key) in _LAYERS.items():
        keep = (key, _connected_to(grid, voltage)) if picked else None
        for piece in layers.pieces(layer, Fields((key,), _TEXTS, _NUMBERS), keep):
            _check_months(piece, f"{layers.source.name} [{layer}]")
            _add(piece, voltage, grid, tally)
        if picked:
            _strays(layers, voltage, grid, tally)
    _report(tally, account)
    dropped = sum(len(tally.named[reason]) for reason in ("unknown", "dark", "elsewhere"))
    if not tally.groups:
        return Consumers(pd.DataFrame({"customers": []}), {}, dropped)
    groups = pd.concat(tally.groups).groupby(level=_GROUP, sort=False).sum().reset_index()
    points = _load_points(groups, grid, account)
    account.implausible(
        Text("{} [feeder has|feeders have] no customers.", "{} [alimentador não tem|alimentadores não têm] clientes."),
        pd.Index(grid.feeders).difference(points.feeder),
    )
    account.implausible(
        Text(
            "{} [transformer has|transformers have] over 2000 customers.",
            "{} [transformador tem|transformadores têm] mais de 2000 clientes.",
        ),
        points.load_point[points.customers > 2000],
    )
    customers = groups.assign(bus=groups.bus.map(points.load_point), kwh=(groups.kwh / groups.customers / 12).round(4))
    customers = customers.rename(columns={"bus": "load_point", "kwh": "monthly_kwh"})
    customers = customers.sort_values(["load_point", *_GROUP[1:]])
    if not groups.kwh.any():  # zeros would price the compensation at nothing
        del customers["monthly_kwh"]
    tables = {"customers.csv": customers, **_observations(tally, points, year, account)}
    return Consumers(points.reset_index(drop=True), tables, dropped)
