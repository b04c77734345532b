"""From a log's sums to indices by month and year, causes, major event days, rates, and observed.csv."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.reliability_core.calendar_steps import YEAR
from gridrisk.reliability_core.history.continuity import major_event_threshold, yearly_index
from gridrisk.tasks.folder import replacing
from gridrisk.tasks.history.inputs import HistoryInputs, month_names
from gridrisk.tasks.indices import write_csv

OBSERVED = "observed.csv"
HISTORY_YEARS, LEAST_HISTORY_DAYS = 5, 30


@dataclass(frozen=True)
class Record:
    """Tables by scope (`set`, `feeder`, `system`), with a row per `id` and `period`."""

    monthly: dict[str, pd.DataFrame]
    yearly: dict[str, pd.DataFrame]
    days: pd.DataFrame
    major_events: pd.DataFrame  # by year
    events: pd.DataFrame  # of the whole months, by device, cause and planned
    years: float  # the length of the whole months


def _by_month(sums: pd.DataFrame, customers: pd.DataFrame, inputs: HistoryInputs) -> pd.DataFrame:
    """A whole month without rows had no interruptions; one that is not whole appears only if it has rows."""
    everything = pd.MultiIndex.from_product([customers.index, inputs.months], names=["id", "month"])
    table = sums.rename_axis(["id", "month"]).reindex(everything, fill_value=0.0).reset_index()
    table["customers"], table["whole"] = customers.to_numpy(float).ravel(), np.tile(inputs.whole, len(customers))
    table["period"] = month_names(table.month)
    for prefix in ("", "planned_", "any_"):
        if f"{prefix}interrupted" in table:
            table[f"{prefix}fec"] = table[f"{prefix}interrupted"] / table.customers
            table[f"{prefix}dec"] = table[f"{prefix}customer_h"] / table.customers
    return table[table.whole | (table.rows > 0)]


def _by_year(monthly: pd.DataFrame) -> pd.DataFrame:
    whole = monthly[monthly.whole]
    whole = whole[whole.groupby(["id", whole.month // 12]).month.transform("size") == 12]
    customers = whole.customers.to_numpy().reshape(-1, 12)
    indices = {name: yearly_index(whole[name].to_numpy().reshape(-1, 12), customers) for name in ("fec", "dec")}
    return pd.DataFrame({"id": list(whole.id)[::12], "period": [month[:4] for month in whole.period][::12], **indices})


def _major_events(inputs: HistoryInputs) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each year's threshold comes from the five before it or, failing those, from its own days."""
    rule, sums = inputs.study.major_events, inputs.tally.sums["day"]
    dates = sums.index.to_numpy().astype("datetime64[D]")
    month = dates.astype("datetime64[M]").astype(int)
    served = inputs.set_customers.sum()[month].to_numpy()
    days = pd.DataFrame({"date": dates.astype(str), "year": 1970 + month // 12})
    days["saifi"], days["saidi"] = sums.ieee_interrupted.to_numpy() / served, sums.ieee_customer_h.to_numpy() / served
    days = days[np.isin(month, inputs.months[inputs.whole])].assign(threshold=np.nan, major=False)
    years = []
    for year, own in days.groupby("year"):
        before = days.saidi[days.year.between(year - HISTORY_YEARS, year - 1)]
        in_sample = (before > 0).sum() < LEAST_HISTORY_DAYS
        found = major_event_threshold((own.saidi if in_sample else before).to_numpy(), rule.multiplier)
        # The margin keeps a rounding of exp(log(x)) from deciding a day that equals the threshold.
        major = own.saidi > found.threshold * (1 + (-1e-12 if rule.inclusive else 1e-12))
        days.loc[own.index, "threshold"], days.loc[own.index, "major"] = found.threshold, major
        defined = np.nan if np.isnan(found.threshold) else 1.0
        totals = {name: own[name].sum() for name in ("saifi", "saidi")}
        totals |= {f"normal_{name}": own[name][~major].sum() * defined for name in ("saifi", "saidi")}
        years.append(
            {"period": str(year), "in_sample": in_sample, "major": major.sum() * defined, **found._asdict(), **totals}
        )
    return days, pd.DataFrame(years)


def summarise(inputs: HistoryInputs) -> Record:
    sums, sets = inputs.tally.sums, inputs.set_customers
    system = pd.concat({"": sums["set"].groupby("month").sum()})
    monthly = {
        "set": _by_month(sums["set"], sets, inputs),
        "feeder": _by_month(sums["feeder"], inputs.feeder_customers, inputs),
        "system": _by_month(system, sets.sum().to_frame("").T, inputs),
    }
    monthly = {scope: table for scope, table in monthly.items() if len(table)}
    covered, events = inputs.months[inputs.whole], sums["cause"].reset_index()
    events = events[events.month.isin(covered)].astype({"planned": bool})
    first, after = ((covered + step).astype("datetime64[M]").astype("datetime64[D]") for step in (0, 1))
    year = covered.astype("datetime64[M]").astype("datetime64[Y]")
    years = float(((after - first) / ((year + YEAR).astype("datetime64[D]") - year.astype("datetime64[D]"))).sum())
    yearly = {scope: _by_year(table) for scope, table in monthly.items()}
    return Record(monthly, yearly, *_major_events(inputs), events, years)


def observed_scope(inputs: HistoryInputs) -> str:
    """Sets stand in for feeders if no feeder's customers are known."""
    return "feeder" if inputs.feeder_customers.notna().any(axis=None) else "set"


def write_observed(inputs: HistoryInputs, record: Record, folder: Path) -> None:
    """Calibration fits failure rates, so planned interruptions are left out unless the study asks for them."""
    table = record.monthly.get(observed_scope(inputs), record.monthly["set"].iloc[:0])
    table = table[table.whole & table.fec.notna()]
    planned = 0 if inputs.study.observed_planned else 1
    columns = {"feeder": [inputs.network_names.get(name, name) for name in table.id], "period": list(table.period)}
    for name, total in (("fec", "interrupted"), ("dec", "customer_h")):
        columns[name] = list((table[total] - planned * table[f"planned_{total}"]).clip(lower=0) / table.customers)
    with replacing(folder / OBSERVED) as path:
        write_csv(pd.DataFrame(columns), path)
