"""From a compensation contract's keys, rule set and tables to its sets, customers and limits."""

from typing import Any, NamedTuple

import numpy as np

from gridrisk.reliability_core.contracts.accounts import alike
from gridrisk.reliability_core.contracts.compensation import CompensationTerms, Customers, QComponent, Sets
from gridrisk.reliability_core.contracts.months import LIMITS, Formula
from gridrisk.tasks.contracts.limits import LIMIT_COLUMNS, look_up, read_limits
from gridrisk.tasks.contracts.place import Place, reject_zeros
from gridrisk.tasks.contracts.study import AREAS, VOLTAGES, CompensationRules
from gridrisk.tasks.problems import listing, quoted, suggestion
from gridrisk.tasks.reading.tables import Column, Table
from gridrisk.tasks.rule_sets import RuleSet
from gridrisk.tasks.text import Text

_CUSTOMER_COLUMNS = (
    Column("customers", "count"),
    Column("voltage_class", choices=VOLTAGES),
    Column("area", choices=AREAS),
    Column("vrc", "number"),
    Column("monthly_kwh", "number"),
    Column("set"),
    *(Column(name, "number") for name in LIMIT_COLUMNS.values()),
)


class _Rows(NamedTuple):
    """The table's rows, then one for each load point that it leaves out. `values` has the table's columns."""

    point: np.ndarray
    values: dict[str, np.ndarray]
    table: Table | None

    def reject(self, place: Place, wrong: np.ndarray, column: str, key: tuple[str, ...], cause: str) -> None:
        listed = 0 if self.table is None else len(self.table)
        if self.table is not None and column in self.table.present:
            for index in np.flatnonzero(wrong[:listed]):
                self.table.reject(index, column, cause)
            wrong = wrong & (np.arange(wrong.size) >= listed)
        if wrong.any():
            place.reject(f"{cause} (for {listing(place.points.ids[np.unique(self.point[wrong])])})", *key)


def _listed_sets(place: Place, rows: _Rows, named: np.ndarray) -> Sets:
    """The sets that the table names. A load point is in that of most of its customers."""
    given, of_point = place.contract.sets, np.full(place.points.ids.size, "", object)
    order = np.argsort(rows.values["customers"][: named.size], kind="stable")
    order = order[named[order] != ""]
    of_point[rows.point[order]] = named[order]
    names, of = np.unique(of_point, return_inverse=True)
    own, rest = {entry.name: entry for entry in given}, [k for k, entry in enumerate(given) if entry.name not in names]
    left = [name for name in names if name not in own]
    for index in rest:
        if index != rest[-1] or (len(given) > 1 and given[index].name != "all"):
            name = given[index].name
            place.reject(f"no customer is in the set {quoted(name)}{suggestion(name, names)}", "sets", index, "name")
    if left and not rest:
        place.reject(
            f"no limits for the sets {listing(left)}; an entry without a name gives them to all others", "sets"
        )
    entries = [own.get(name, given[rest[-1] if rest else 0]) for name in names]
    limits = np.array([(entry.dec, entry.fec, entry.critical_day_occurrences) for entry in entries], float)
    return Sets(tuple(name or entry.name for name, entry in zip(names, entries, strict=True)), of, *limits.T)


def _sets(place: Place, rows: _Rows | None) -> Sets:
    given, feeders = place.contract.sets, list(dict.fromkeys(place.points.feeder))
    by_table = given and not any(own.feeders for own in given) and len({own.name for own in given}) == len(given)
    if by_table and rows and rows.table and (rows.table["set"] != "").any():
        return _listed_sets(place, rows, rows.table["set"])
    if not given:
        return Sets(("all",), np.zeros(place.points.ids.size, int), *np.full((3, 1), np.nan))
    number: dict[str, int] = {}
    for index, own in enumerate(given):
        if own.name in [other.name for other in given[:index]]:
            place.reject(f"two sets are named {quoted(own.name)}", "sets", index, "name")
        for name in own.feeders:
            if name not in feeders:
                place.reject(
                    f"no load point is on feeder {quoted(name)}{suggestion(name, feeders)}", "sets", index, "feeders"
                )
            elif number.setdefault(name, index) != index:
                place.reject(
                    f"feeder {quoted(name)} is already in the set {given[number[name]].name}", "sets", index, "feeders"
                )
    rest, left = [k for k, own in enumerate(given) if not own.feeders], [name for name in feeders if name not in number]
    if len(rest) > bool(left):
        place.reject("list this set's feeders; only one set can take those that are left, if any", "sets", rest[-1])
    elif left and not rest:
        place.reject(f"no set has the feeders {listing(left)}", "sets")
    of = np.array([number.get(name, rest[0] if rest else 0) for name in place.points.feeder])
    limits = np.array([(own.dec, own.fec, own.critical_day_occurrences) for own in given], float)
    return Sets(tuple(own.name for own in given), of, *limits.T)


def _counts(place: Place, table: Table, point: np.ndarray) -> np.ndarray:
    """Each row's customers, which must add up to its load point's."""
    served, rows = place.points.customers, np.bincount(point)[point]
    table.require("customers", rows > 1, "a load point with several rows needs the customers of each")
    count = np.where(np.isnan(table["customers"]) & (rows == 1), served[point], table["customers"])
    total = np.bincount(point, count)[point]
    for index in np.unique(point, return_index=True)[1]:
        if total[index] != served[point[index]] and not np.isnan(total[index]):
            cause = (
                f"this load point's rows add up to {total[index]:.0f}, and the network has {served[point[index]]:.0f}"
            )
            table.reject(index, "customers", cause)
    return count


def _rows(place: Place) -> _Rows | None:
    contract, table, listed = place.contract, None, np.zeros(0, int)
    if contract.customers is not None:
        if (table := place.read_table(contract.customers, _CUSTOMER_COLUMNS)) is None:
            return None
        reject_zeros(table, list(LIMIT_COLUMNS.values()))
        if ((listed := place.points_of(table)) < 0).any() or table.faulty:
            return None
    point = np.concatenate([listed, np.setdiff1d(np.arange(place.points.ids.size), listed)])
    values = {"customers": place.points.customers[point]}
    values |= {name: np.full(point.size, getattr(contract, name) or "", object) for name in ("voltage_class", "area")}
    numbers = {"vrc": contract.vrc} | {name: getattr(contract.limits, key) for key, name in LIMIT_COLUMNS.items()}
    values |= {name: np.full(point.size, np.nan if value is None else value) for name, value in numbers.items()}
    if table is not None:
        for name, own in values.items():
            cells = _counts(place, table, listed) if name == "customers" else table[name]
            np.copyto(own[: listed.size], cells, where=cells != "" if own.dtype == object else ~np.isnan(cells))
        prices = contract.vrc_per_kwh.model_dump()
        by_energy = table["monthly_kwh"] * np.array(
            [prices.get(v) for v in values["voltage_class"][: listed.size]], float
        )
        np.copyto(values["vrc"][: listed.size], by_energy, where=np.isnan(table["vrc"]) & ~np.isnan(by_energy))
    if contract.vrc_per_kwh.model_dump(exclude_none=True) and (table is None or "monthly_kwh" not in table.present):
        place.reject("needs a table of customers with the column monthly_kwh", "vrc_per_kwh")
    return _Rows(point, values, table)


def _limits(place: Place, rows: _Rows, sets: Sets, table: Table | None) -> np.ndarray:
    """By (row, LIMITS): the customers' own, or else the contract's, or else the rule set's."""
    limits = np.column_stack([rows.values[name] for name in LIMIT_COLUMNS.values()])
    if table is None:
        return limits
    voltage, area, of = rows.values["voltage_class"], rows.values["area"], sets.of[rows.point]
    leaders, which = alike(of, *(voltage == name for name in VOLTAGES), *(area == name for name in AREAS))
    found = np.array([look_up(table, voltage[k], area[k], sets.dec[of[k]], sets.fec[of[k]]) for k in leaders])
    return np.where(np.isnan(limits), found[which], limits)


def _check_limits(
    place: Place,
    rows: _Rows,
    limits: np.ndarray,
    rates: np.ndarray,
    rule_set: RuleSet[CompensationRules],
    needed: set[str],
) -> None:
    """A limit is needed wherever the rule has a coefficient for it, or a violation would go unpaid."""
    cause = f"{rule_set.name} has no limit for this voltage class, area and set; give one"
    if rule_set.values.limits and not place.contract.sets:
        cause = (
            f"give the set's yearly limits, as in sets: {{dec: 10, fec: 8}}, for {rule_set.name} to look this one up by"
        )
    elif rule_set.values.limits and (rows.values["area"] == "").any():
        cause = "no limit was found; give the area (urban or non_urban), or the limit itself"
    for column, key in enumerate(LIMITS):
        paid = ~np.isnan(rates[:, {"dicri": 1, "dise": 2}.get(key, 0)])
        if key in needed:
            rows.reject(place, paid & np.isnan(limits[:, column]), LIMIT_COLUMNS[key], ("limits", key), cause)
        unused = ~np.isnan(rows.values[LIMIT_COLUMNS[key]])
        if "_" in key and key not in needed:
            rows.reject(
                place, unused, LIMIT_COLUMNS[key], ("limits", key), f"{rule_set.name} does not settle this period"
            )
            limits[:, column] = np.nan
        limits[~paid, column] = np.nan


def _customers(
    place: Place, rows: _Rows | None, rule_set: RuleSet[CompensationRules], sets: Sets, reclassifies: bool
) -> Customers | None:
    rules, problems = rule_set.values, len(place.reading.problems)
    table = read_limits(rule_set.path("limits"), place.reading) if rules.limits else None
    if rows is None:
        return None
    voltage, vrc = rows.values["voltage_class"], rows.values["vrc"]
    rows.reject(place, voltage == "", "voltage_class", ("voltage_class",), "a voltage class is required: lv, mv or hv")
    rows.reject(place, np.isnan(vrc), "vrc", ("vrc",), "each customer's monthly charge, VRC, is required")
    rates = np.full((voltage.size, 3), np.nan)
    for name in VOLTAGES:
        rates[voltage == name] = (
            np.array([getattr(kei, name) for kei in (rules.kei1, rules.kei2, rules.kei3)], float) / rules.month_h
        )
    no_kei = np.isnan(rates[:, 0]) & (voltage != "")
    rows.reject(
        place, no_kei, "voltage_class", ("voltage_class",), f"{rule_set.name} has no kei1 for this voltage class"
    )
    if len(place.reading.problems) > problems:
        return None
    periods = [period for period in ("quarter", "year") if getattr(rules.cap, period)]
    needed = {
        "dic",
        "fic",
        "dmic",
        *("dicri", "dise") * reclassifies,
        *(f"{i}_{p}" for i in ("dic", "fic") for p in periods),
    }
    limits = _limits(place, rows, sets, table)
    _check_limits(place, rows, limits, rates, rule_set, needed)
    limits[np.isnan(limits)] = np.inf
    return Customers(rows.point, rows.values["customers"], vrc, voltage != "hv", limits, np.nan_to_num(rates))


def read_compensation(
    place: Place, stormy: bool, min_duration_h: float
) -> tuple[RuleSet[Any], CompensationTerms | None]:
    """`stormy` and `min_duration_h` are the study's."""
    contract, problems = place.contract, len(place.reading.problems)
    rule_set = place.rule_set(CompensationRules, "compensation", "prodist_2025", contract.values, "values")
    rows = _rows(place)
    rules, sets, storms = rule_set.values, _sets(place, rows), contract.storms or "reclassify"
    if not stormy and storms != "thresholds":
        storms = "count"  # there is nothing to sort out
    if min_duration_h > rules.min_duration_h:
        cause = f"drops interruptions that {contract.name} counts, from {rules.min_duration_h:g} h on; lower it"
        place.reading.problems.append(place.source.problem(("min_duration_h",), cause))
    if storms != "thresholds":
        keys: list[tuple[str | int, ...]] = [("utility_customers",)] * bool(contract.utility_customers)
        keys += [("sets", int(k), "critical_day_occurrences") for k in np.flatnonzero(~np.isnan(sets.occurrences))]
        for key in keys:
            place.reject("is used only with storms: thresholds", *key)
    elif stormy and contract.utility_customers is None:
        place.reject(
            "with storms: thresholds this is required, to tell which storms are emergencies", "utility_customers"
        )
    customers = _customers(place, rows, rule_set, sets, storms in ("thresholds", "reclassify"))
    if customers is None or len(place.reading.problems) > problems:
        return rule_set, None
    if storms == "reclassify":
        place.warn(
            Text(
                "every storm is assumed to make a critical day or an emergency; storms: thresholds tests each one.",
                "supõe-se que toda tempestade gera dia crítico ou emergência; storms: thresholds testa cada uma.",
            )
        )
    caps = rules.cap.month, rules.cap.quarter or 0.0, rules.cap.year or 0.0
    formula = Formula(
        rules.min_duration_h, rules.pays == "excess", caps, rules.cap_on == "total", rules.longer_periods == "net"
    )
    emergency = rules.emergency.factor * (contract.utility_customers or 1) ** rules.emergency.exponent
    q = contract.q_component and QComponent(**contract.q_component.model_dump())
    return rule_set, CompensationTerms(
        customers, sets, formula, rules.minimum, storms, rules.critical_day_deviations, emergency, q or None
    )
