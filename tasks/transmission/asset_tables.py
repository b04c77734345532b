"""The assets table: who earns what, and the laws of each one's outages. A fit writes the same table."""

import math
from typing import Any, NamedTuple

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.laws import LOGNORMAL, WEIBULL
from gridrisk.reliability_core.transmission import times
from gridrisk.reliability_core.transmission.assets import Assets
from gridrisk.tasks.problems import listing
from gridrisk.tasks.reading.tables import Column, Table
from gridrisk.tasks.text import Text

PREFIXES = ("ttf", "short", "long")
BASES = ("own", "family", "portfolio", "")  # as `history` numbers them
MAX_OUTAGES_PER_YEAR = 1000
_SLIGHT_REVENUE = 1000
_ROUNDING = 1e-3  # how far a Weibull's two printed forms may differ


class _Names(NamedTuple):
    law: str
    weibull_a: str
    shape: str
    scale: str
    log_mean: str
    log_sd: str


_NAMES = [
    _Names(*(f"{prefix}_{part}" for part in ("law", "weibull_a", "shape", f"scale_{u}", f"log_mean_ln_{u}", "log_sd")))
    for prefix, u in zip(PREFIXES, ("h", "min", "min"), strict=True)
]
REVENUE = Column("annual_revenue_brl", "number", required=True)
SCHEDULED = Column("scheduled_h_per_yr", "number", most=HOURS_PER_YEAR)
RESTRICTED = Column("restricted_h_per_yr", "number", most=HOURS_PER_YEAR)
LABEL_COLUMNS = (
    Column("asset_id", required=True),
    *map(Column, ("name", "kind", "voltage_kv", "family", "origin")),
    REVENUE,
    SCHEDULED,
)


def law_columns(*, required: bool) -> list[Column]:
    columns = [Column("short_fraction", "fraction", required=required)]
    for prefix, names in zip(PREFIXES, _NAMES, strict=True):
        columns += [Column(names.law, choices=tuple(times.CODES)), Column(f"{prefix}_basis")]
        columns += [Column(name, "number") for name in (names.weibull_a, names.shape, names.scale)]
        columns += [Column(names.log_mean, "number", least=-20, most=20)]
        columns += [Column(names.log_sd, "number", most=times.MAX_LOG_SD)]
    return columns


def check_earners(table: Table, id_column: str) -> None:
    table.reject_duplicates(id_column)
    for row in np.flatnonzero(table[REVENUE.name] == 0):
        table.reject(row, REVENUE.name, "is zero, so there is nothing to deduct from; give it, or remove the row")
    if (slight := table[REVENUE.name] < _SLIGHT_REVENUE).any():
        note = Text(
            "The yearly revenue of {} is under {} BRL. It is read in reais, not in thousands or millions.",
            "A receita anual de {} é menor que {} BRL. Ela é lida em reais, e não em milhares ou milhões.",
        )
        table.reading.warnings.append(note.format(listing(table[id_column][slight]), _SLIGHT_REVENUE))


def _scale(table: Table, row: int, names: _Names, shape: float) -> float:
    """From either form of the Weibull law. Where both are given they must agree, or an edit to one would be lost."""
    a, scale = table[names.weibull_a][row], table[names.scale][row]
    for column, value in ((names.weibull_a, a), (names.scale, scale)):
        if value == 0:
            table.reject(row, column, "must be above 0")
            return math.nan
    implied = math.exp(min(-math.log(a) / shape, 700))
    if math.isnan(scale) and math.isnan(a) and (row, names.weibull_a) not in table.faulty:
        table.reject(row, names.scale, f"is empty; this law needs it, or else {names.weibull_a}")
    elif abs(implied - scale) > _ROUNDING * scale:
        cause = f"{scale:g} disagrees with {names.weibull_a} and {names.shape}, which give {implied:.6g}; keep one form"
        table.reject(row, names.scale, cause)
    return implied if math.isnan(scale) else scale


def _law(table: Table, row: int, names: _Names) -> tuple[float, float, float]:
    given = {name for name in names[1:] if not np.isnan(table[name][row]) or (row, name) in table.faulty}
    logs = given & {names.log_mean, names.log_sd}
    law = table[names.law][row] or ("lognormal" if logs else "weibull")
    if not given:
        forms = f"{names.shape} with {names.scale} or {names.weibull_a}, or else {names.log_mean} with {names.log_sd}"
        table.reject(row, "", f"gives no law where it needs one: fill in {forms}")
    elif stray := sorted(given - logs if law == "lognormal" else logs):
        table.reject(row, stray[0], f"is not a parameter of this row's {law} law; keep those of one law only")
    elif law == "lognormal":
        for name in sorted({names.log_mean, names.log_sd} - given):
            table.reject(row, name, "is empty; a lognormal law needs it")
        return LOGNORMAL, table[names.log_mean][row], table[names.log_sd][row]
    else:
        shape = table[names.shape][row] if law == "weibull" or names.shape in given else 1.0
        low, high = times.SHAPE_RANGE if law == "weibull" else (1, 1)
        if low <= shape <= high:
            return times.CODES[law], shape, _scale(table, row, names, shape)
        cause = f"a Weibull law needs a shape from {low:g} to {high:g}" if law == "weibull" else "must be 1, or empty"
        table.reject(row, names.shape, "is empty; " * math.isnan(shape) + cause)
    return times.UNUSED


def read_laws(table: Table) -> np.ndarray:
    laws, share = np.tile(times.UNUSED, (len(table), 3, 1)), table["short_fraction"]
    for variable, needed in enumerate((np.ones(len(table), bool), share > 0, share < 1)):
        for row in np.flatnonzero(needed).tolist():
            laws[row, variable] = _law(table, row, _NAMES[variable])
    return laws


def check_rates(table: Table, assets: Assets) -> None:
    """Catch times given in the wrong unit."""
    rate, hours = assets.outages_per_year, assets.outage_hours
    for row in np.flatnonzero(~(rate <= MAX_OUTAGES_PER_YEAR) | ~(hours + assets.scheduled_h < HOURS_PER_YEAR / 2)):
        found = f"{rate[row]:.4g} outages a year, and {hours[row] + assets.scheduled_h[row]:.4g} hours out in all"
        limit = f"the limits are {MAX_OUTAGES_PER_YEAR} and half the year"
        table.reject(row, "", f"its laws give {found}; {limit}. Times to failure are in hours, durations in minutes")


def note_origins(table: Table) -> None:
    """Say which rows are not measurements of the asset itself."""
    ids, notes = table["asset_id"], table.reading.warnings
    if (made_up := np.array([origin.lower() in ("assumed", "synthetic") for origin in table["origin"]])).any():
        note = Text(
            "The data of {} [asset|assets] are assumed or synthetic: {}.",
            "Os dados de {} [ativo|ativos] são supostos ou sintéticos: {}.",
        )
        notes.append(note.format(made_up.sum(), listing(ids[made_up])))


def borrowed_note(ids: np.ndarray, bases: np.ndarray) -> list[Text]:
    """`bases` is (asset, variable), as text."""
    borrowed = np.isin(bases, BASES[1:3]).any(axis=1)
    note = Text(
        "{} of {} [asset|assets] [0:has|have] too few outages for one of [0:its laws|their laws], which is that of "
        "[0:its|their] family or of the whole portfolio: {}.",
        "{} de {} [ativo|ativos] [0:tem|têm] poucos desligamentos para uma de suas leis, que é a de sua família ou a "
        "de todo o conjunto: {}.",
    )
    return [note.format(borrowed.sum(), ids.size, listing(ids[borrowed]))] if borrowed.any() else []


def law_cells(assets: Assets, bases: np.ndarray) -> dict[str, Any]:
    """The columns that `read_laws` reads back. A law with no basis is one that the asset does not need."""
    cells: dict[str, Any] = {"short_fraction": assets.short_fraction}
    for variable, names in enumerate(_NAMES):
        (code, a, b), used = assets.laws[:, variable].T, bases[:, variable] != ""
        log = used & (code == LOGNORMAL)
        cells[names.law] = np.where(used, [times.NAMES[int(each)] for each in code], "")
        for name, values, filled in (
            (names.shape, a, used & (code == WEIBULL)),
            (names.scale, b, used & ~log),
            (names.log_mean, a, log),
            (names.log_sd, b, log),
        ):
            if filled.any():
                cells[name] = np.where(filled, values, np.nan)
        cells[f"{PREFIXES[variable]}_basis"] = bases[:, variable]
    return cells
