"""Checks on a network's rates, times and loads."""

from collections import Counter

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.tasks.distribution.study import NetworkStudy
from gridrisk.tasks.problems import listing
from gridrisk.tasks.reading.tables import Table
from gridrisk.tasks.text import Text

# Overhead lines fail about 0.01 to 1 times per km and year; these are far past any real feeder.
IMPLAUSIBLE_PER_YEAR, IMPLAUSIBLE_PER_KM, SUSPECT_PER_YEAR, MAX_PER_YEAR = 365, 50, 30, 100_000
MIN_RATE = 1e-100
SUSPECT_SWITCHING_H, LEAST_KW_PER_CUSTOMER, MOST_KW_PER_POINT = 12, 0.01, 100_000
OPERATED = (Kind.BREAKER, Kind.RECLOSER, Kind.SWITCH, Kind.TIE)  # a fuse is, only if it has a time of its own
_UNCONFIRMED = {
    "assumed": Text("assumed", "supostos"),
    "inferred": Text("inferred", "inferidos"),
    "repaired": Text("repaired", "corrigidos"),
}
SLOW = Text(
    "Switching is unusually slow for {}: check that times are in hours, not minutes.",
    "A manobra é lenta demais em {}: confira se os tempos estão em horas, e não em minutos.",
)


def _warn(table: Table, which: np.ndarray, warning: Text) -> None:
    if which.any():
        table.reading.warnings.append(warning.format(listing(table["element_id"][which])))


def check_times(table: Table, kind: np.ndarray, switching_h: np.ndarray, study: NetworkStudy) -> None:
    """Each value that the study needs is there, and makes sense beside the others."""
    rate, repair_h = table["failure_rate_per_yr"], table["repair_time_h"]
    fails, known = rate > 0, table.filled("kind")
    table.require("failure_rate_per_yr", (kind >= Kind.LINE) & known, "write 0 if it never fails")
    table.require("repair_time_h", fails, "an element that fails needs a repair time")
    for index in np.flatnonzero(fails & (repair_h == 0)):
        table.reject(index, "repair_time_h", "is 0, but an element that fails needs a repair time above 0")

    for index in np.flatnonzero(table["remote_control"] & (kind > Kind.TIE) & known):
        table.reject(index, "remote_control", f"a {table['kind'][index]} cannot be operated; only devices can")

    switches = (kind == Kind.SWITCH) | ((kind == Kind.TIE) & (study.ties != "none"))
    if study.restoration == "none" or not switches.any():
        return
    slow = (switching_h > SUSPECT_SWITCHING_H) & (switching_h < np.inf)  # a device that is never operated has inf
    if study.switching == "device":
        _warn(table, slow & (kind <= Kind.TIE), SLOW)
        return  # which devices need a time depends on the connections
    if 2 * np.count_nonzero(slow & fails) > np.count_nonzero(fails):  # a few may stand for a replacement
        _warn(table, slow & fails, SLOW)
    _warn(
        table,
        table["remote_control"] | ~np.isnan(table["transfer_time_h"]),
        Text(
            "The remote control and transfer times of {} count only with switching: device.",
            "O telecomando e os tempos de transferência de {} só contam com switching: device.",
        ),
    )
    table.require("switching_time_h", fails, "an element that fails needs one, unless restoration is none")
    _warn(
        table,
        fails & (switching_h > repair_h) & (study.restoration == "fixed"),
        Text(
            "Switching takes longer than the repair of {}. With restoration: fixed it is used all the same; "
            "race takes the quicker of the two.",
            "A manobra demora mais que o reparo de {}. Com restoration: fixed ela é usada assim mesmo; "
            "race toma o mais rápido dos dois.",
        ),
    )


def check_rates(table: Table, factors: np.ndarray, study: NetworkStudy) -> None:
    """Refuse rates that can only be a slip of units, and point out those that may be one."""
    sustained = table["failure_rate_per_yr"] * factors
    for column, rate in (
        ("failure_rate_per_yr", sustained),
        ("momentary_rate_per_yr", table["momentary_rate_per_yr"]),
    ):
        # Very short sections are left to the absolute limit: their lengths are often nominal.
        per_km = rate / np.where(table["length_km"] > 0, np.maximum(table["length_km"], 0.2), np.nan)
        slip = (rate > IMPLAUSIBLE_PER_YEAR) | (per_km > IMPLAUSIBLE_PER_KM)
        for index in np.flatnonzero(rate > MAX_PER_YEAR if study.allow_high_rates else slip):
            length = f" on {table['length_km'][index]:g} km" if per_km[index] > 0 else ""
            scaled = " after rate_multipliers" if rate is sustained and factors[index] != 1 else ""
            way_out = f"the limit is {MAX_PER_YEAR:,}" if study.allow_high_rates else "or set allow_high_rates: true"
            cause = f"{rate[index]:g} faults a year{length}{scaled} is implausible; check the unit ({way_out})"
            table.reject(index, column, cause)
        for index in np.flatnonzero((rate > 0) & (rate < MIN_RATE)):
            table.reject(index, column, f"{rate[index]:g} is too small to compute with; write 0")
    _warn(
        table,
        sustained > SUSPECT_PER_YEAR,
        Text(
            f"More than {SUSPECT_PER_YEAR} faults a year on {{}}: check that the rate is per element and year.",
            f"Mais de {SUSPECT_PER_YEAR} faltas por ano em {{}}: confira se a taxa é por elemento e por ano.",
        ),
    )
    _warn(
        table,
        sustained * table["repair_time_h"] > 0.02 * HOURS_PER_YEAR,
        Text(
            "Under repair more than 2 % of the time: {}. Check that repair times are in hours; "
            "if they are, the analytical method overstates the indices, so rely on the simulation.",
            "Em reparo mais de 2 % do tempo: {}. Confira se os tempos de reparo estão em horas; "
            "se estiverem, o método analítico superestima os índices, então confie na simulação.",
        ),
    )


def check_loads(table: Table) -> None:
    """Point out loads that look like MW, or like watts or a month's energy."""
    load, customers = table["average_load_kw"], table["customers"].sum()
    if 0 < load.sum() < LEAST_KW_PER_CUSTOMER * customers:
        light = Text(
            "The mean load is {} kW a customer: check that average_load_kw is in kW, not MW.",
            "A carga média é de {} kW por cliente: confira se average_load_kw está em kW, e não em MW.",
        )
        table.reading.warnings.append(light.format(float(f"{load.sum() / customers:.2g}")))
    if (large := load > MOST_KW_PER_POINT).any():
        heavy = Text(
            "Over {} MW of load at {}: check that average_load_kw is in kW, not W or kWh.",
            "Mais de {} MW de carga em {}: confira se average_load_kw está em kW, e não em W ou kWh.",
        )
        table.reading.warnings.append(heavy.format(MOST_KW_PER_POINT // 1000, listing(table["load_point"][large])))


def note_origins(table: Table) -> None:
    """Say how many elements the table itself marks as not measured or published."""
    counts = Counter(map(str.lower, table["origin"][table.filled("origin")].tolist()))
    note = Text(
        "The data of {} of the {} elements are marked as {}.",
        "Os dados de {} dos {} elementos estão marcados como {}.",
    )
    table.reading.warnings.extend(
        note.format(counts[origin], len(table), word) for origin, word in _UNCONFIRMED.items() if counts[origin]
    )
