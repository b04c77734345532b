"""Fleets, published figures and a slow, plain simulation for the tests of the spares study."""

import math
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from gridrisk.reliability_core import streams
from gridrisk.reliability_core.spares import simulation
from gridrisk.reliability_core.spares.costs import Costs
from gridrisk.reliability_core.spares.lives import LeadTime, Life, from_classes
from gridrisk.reliability_core.spares.plans import YearlyCosts
from gridrisk.reliability_core.spares.system import Plan, Purchase, System, yearly_plan
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.spares.inputs import read_inputs
from support.runs import ROOT

COSTS = Costs(1_700_000, 0.12, 420, 204.6, 1500)
EXPANSION = {
    "positions": ["positions.csv", "expansion_positions.csv"],
    "load_growth": {"year": 2014, "last_year": 2022, "percent": 5},
}


def published(system, name, index=None):
    return pd.read_csv(ROOT / "tests/data" / f"spares_{system}" / f"{name}.csv", index_col=index, dtype={"plan": str})


def read(study, overrides=None):
    return read_inputs(load_study(study, overrides))


@cache
def stand_in(expansion=False):
    return read("spares_cemig177", EXPANSION if expansion else None).system


@cache
def reference_table():
    eens = published("cemig177", "eens_by_year_and_stock").pivot(index="year", columns="cumulative_stock")["eens_mwh"]
    return YearlyCosts(COSTS.unit_investment(stand_in()), COSTS.per_mwh * eens.to_numpy())


def plans_of(system, names):
    return [yearly_plan(system, name.split()) for name in names]


def simulated(system, plans, horizons, costs=COSTS, seed=1):
    """The plans' indices, whole and by year, and the summary behind them."""
    comparison, summary = simulation.compare(system, costs, plans, seed), {}
    for first in range(0, horizons, 50_000):
        part = simulation.summarise(comparison, simulation.simulate(comparison, first, min(50_000, horizons)), first)
        summary = {key: summary[key] + value if summary else value for key, value in part.items()}
    return *simulation.estimates(comparison, summary), summary


def assert_within(estimate, expected, errors=4, share=0.0, other_error=0.0):
    gap = np.abs(estimate.value - np.asarray(expected))
    allowed = errors * np.hypot(estimate.std_error, other_error) + share * np.abs(expected) + 1e-9
    assert (gap <= allowed).all(), (estimate, expected)


@st.composite
def small_studies(draw):
    """A system that runs short often and uses every feature, and a plan for it."""
    size, years, first_month = draw(st.integers(1, 5)), draw(st.integers(1, 4)), draw(st.sampled_from([0, 0, 5]))

    def each(*values, count=size):
        return np.array(draw(st.lists(st.sampled_from(values), min_size=count, max_size=count)))

    gapped = from_classes(np.array([0.1, 1, 3]), np.array([1, 2.5, 6]), np.array([0.3, 0.3, 0.4]))
    system = System(
        installed=each(-7.0, -1.0, 0.0, 1.0, 2.0),
        load_mw=each(0.5, 2.0, 2.0, 7.0, count=size * years).reshape(size, years),
        current=each(0, 1, 2),
        replacement=each(0, 1, 2),
        mobile_h=each(0.0, 8.0),
        lives=(Life(0.7), gapped, Life(0.0)),
        lead_time=draw(st.sampled_from([LeadTime("uniform", 1, 0.5), LeadTime("exponential", 0.6)])),
        first_month=first_month,
        lead_in_months=draw(st.sampled_from([0, 0, 14])),
        initial_stock=draw(st.integers(0, 2)),
        replenish=draw(st.booleans()),
        retirement_age=draw(st.sampled_from([math.inf, math.inf, 2.0])),
        retire_from_stock=draw(st.booleans()),
    )
    months = st.integers(first_month, 12 * years - 1)
    return system, Plan(
        "plan", tuple(draw(st.lists(st.builds(Purchase, months, st.integers(1, 2), st.none(), st.none()), max_size=3)))
    )


class _Stream:
    def __init__(self, *name):
        self.state = streams.open_stream(*name)

    def draw(self, law=streams.uniform):
        value, self.state = law(tuple(map(np.uint64, self.state)))
        return value


def _life(law, chance):
    if law.is_exponential:
        return -math.log1p(-chance) / law.rate if law.rate else math.inf
    return np.interp(chance, law.cumulative, law.edges)


def slow_horizon(system, plan, seed, purpose, horizon):
    """One horizon, event by event, on the kernel's random numbers."""
    first, start, lead = _Stream(seed, purpose, horizon, 0), system.first_month / 12, system.lead_time
    own = [_Stream(seed, purpose, horizon, position + 1) for position in range(system.size)]
    found = dict.fromkeys(["unavailability", "frequency", "eens", "unit_failures", "retirements"], 0.0)
    found |= {"mobile_eens": 0.0, "unit_years_stored": 0.0}
    # (time, -2 for a date, -1 for a supply or else the position, whether it is a retirement)
    events = [(float(time), -2, False) for time in (start, *range(1, system.years + 1))]
    events += [(month / 12, -1, False) for month, units, *_ in plan.purchases for _ in range(units)]

    def put_in(position, failure, due):
        events.append((min(failure, due), position, due <= failure))

    def replace(position, now):
        life = _life(system.lives[system.replacement[position]], own[position].draw())
        put_in(position, now + life, now + system.retirement_age)

    for k in range(system.size):
        put_in(k, system.entry[k] + _life(system.lives[system.current[k]], first.draw()), system.retirement[k])
    now, stock, short = system.present, system.initial_stock, []
    while now < system.years:
        events.sort()
        time, position, retiring = events.pop(0)
        if now >= start:
            found["unavailability"] += 8760 * (time - now) * bool(short)
            found["eens"] += 8760 * (time - now) * system.load_mw[short, int(now)].sum()
            found["unit_years_stored"] += (time - now) * stock
        now = time
        load = system.load_mw[:, min(max(int(now), 0), system.years - 1)]
        if position == -1:
            stock += 1
        elif position >= 0:
            wait = lead.centre * own[position].draw(streams.exponential) if lead.law == "exponential" else None
            wait = wait or lead.centre - lead.spread + 2 * lead.spread * own[position].draw()
            found["retirements" if retiring else "unit_failures"] += now >= start
            if retiring and not system.retire_from_stock:
                replace(position, now)
                continue
            events += [(now + wait, -1, False)] * system.replenish
            found["mobile_eens"] += (now >= start and not retiring) * system.mobile_h[position] * load[position]
            found["frequency"] += now >= start and not stock and not short
            short.append(position)
        if stock and short:
            served = max(short, key=load.__getitem__)
            short.remove(served)
            stock -= 1
            replace(served, now)
    return found | {"ends_in_deficit": float(bool(short))}


def small_study(**changes):
    """Twelve positions with unequal loads, over four years, written to the current folder."""
    rows = [
        f"T{k},{1990 + 2 * k},{(5, 5, 40)[k % 3]},{'old' if k < 6 else 'young'},young,{int(k == 2)}" for k in range(12)
    ]
    header = "position,install_year,load_mw,current_life_id,replacement_life_id,needs_mobile"
    Path("positions.csv").write_text("\n".join([header, *rows, ""]))
    lives = ["old,0,1825,0.3", "old,1825,7300,0.7", "young,0,7300,0.2", "young,7300,18250,0.8"]
    Path("lives.csv").write_text("\n".join(["life_id,lower_days,upper_days,probability", *lives, ""]))
    return {
        "study": "spares",
        "positions": "positions.csv",
        "life_histograms": "lives.csv",
        "first_year": 2025,
        "last_year": 2028,
        "lead_time": {"law": "uniform", "min_months": 8, "max_months": 12},
        "unit_price": 2_000_000,
        "discount_rate": 0.1,
        "amortisation_months": 360,
        "energy_price": 200,
        "interruption_cost": 300,
        "plans": [[2, 0, 0, 0]],
        "simulation": {"horizons": 5000},
    } | changes


def identical_units(units, life, load_mw, lead_time, years=1):
    law = np.zeros(units, np.int64)
    return System(np.zeros(units), np.full((units, years), load_mw, float), law, law, law * 0.0, (life,), lead_time)
