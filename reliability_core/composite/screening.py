"""The compiled screen: it settles a state by finding a dispatch that attains a lower bound on the curtailment.

No island can shed less than its demand exceeds its capacity, with each bus's capacity capped at what the bus can use
or export. A dispatch that sheds just that, within every rating, proves the bound: nothing is approximated. The first
try shares generation, or shedding, in proportion. The second is the nearest dispatch to it that keeps the ratings,
which is also the unique split among buses. What is left goes to the linear program.
"""

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, inlined
from gridrisk.reliability_core.composite.dc_state import (
    CAPACITY,
    DEMAND,
    FIRM,
    FLOW,
    HIGHEST,
    INJECTION,
    ISLANDS,
    LOWER,
    LOWEST,
    NEED,
    PARTS,
    RATING,
    REACH,
    SLACK_MW,
    SUPPLY,
    UPPER,
    USABLE,
    VALUE,
    Grid,
    Work,
    find_flows,
    rewire,
)
from gridrisk.reliability_core.composite.load import Points
from gridrisk.reliability_core.composite.nearest_dispatch import share_out
from gridrisk.reliability_core.composite.system import LEAST_SHED_MW


@hot_loop
def _bound_by_islands(grid: Grid, work: Work) -> None:
    """Leave free only what can vary while every island sheds exactly its lower bound."""
    v, buses = work.variable, grid.push.size
    for bus in range(buses):
        usable, demand = work.bus[USABLE, bus], work.bus[DEMAND, bus]
        short = work.bus[NEED, work.labels[0, bus]] > 0.0
        v[LOWER, bus], v[UPPER, bus] = usable if short else 0.0, usable
        v[LOWER, buses + bus] = 0.0
        v[UPPER, buses + bus] = min(demand, demand + work.bus[REACH, bus] - usable) if short else 0.0
    j = 2 * buses
    for branch in range(grid.link.size):
        if grid.link[branch]:
            v[VALUE, j], v[LOWER, j], v[UPPER, j] = 0.0, work.branch[LOWEST, branch], work.branch[HIGHEST, branch]
            j += 1


@inlined
def _enter(grid: Grid, work: Work, state: np.ndarray, emergency: bool) -> bool:
    """Take in a state's firm capacity and branch outages. True if the network is not as it was."""
    units, firm, out = grid.unit_bus.size, work.bus[FIRM], work.out
    for bus in range(firm.size):
        firm[bus] = 0.0
    for unit in range(units):
        if grid.series[unit] < 0:
            firm[np.uint64(grid.unit_bus[unit])] += grid.capacity[unit, state[unit]]
    branches, changed = state[units:], 0
    for branch in range(out.size):
        changed |= out[branch] ^ branches[branch]
    rating = 0
    for component in range(state.size if emergency else 0):
        rating |= state[component] > 0
    if not changed and rating == work.counts[RATING]:
        return False
    for branch in range(out.size):
        out[branch] = branches[branch]
    work.counts[RATING] = rating
    return True


@inlined
def _try_in_proportion(grid: Grid, work: Work) -> tuple[float, bool]:
    """The lower bound, and whether sharing in proportion attains it."""
    b, x, island, buses = work.bus, work.variable[VALUE], work.labels[0], grid.push.size
    for bus in range(buses):
        b[USABLE, bus] = min(b[CAPACITY, bus], b[DEMAND, bus] + b[REACH, bus])
    bound = 0.0
    for each in range(work.counts[ISLANDS]):
        supply = need = 0.0
        for bus in range(buses):
            if island[bus] == each:
                supply += b[USABLE, bus]
                need += b[DEMAND, bus]
        bound += max(need - supply, 0.0)
        # From here on: the share of its capacity that the island uses, and of its demand that it sheds.
        b[SUPPLY, each] = need / supply if supply > need else 1.0
        b[NEED, each] = (need - supply) / need if need > supply else 0.0
    for bus in range(buses):
        x[bus] = b[USABLE, bus] * b[SUPPLY, np.uint64(island[bus])]
        x[buses + bus] = b[DEMAND, bus] * b[NEED, np.uint64(island[bus])]
        b[INJECTION, bus] = x[bus] + x[buses + bus] - b[DEMAND, bus]
    if not grid.meshed:
        return bound, True
    find_flows(grid.shift, work)
    flow, highest, over = work.branch[FLOW], work.branch[HIGHEST], 0
    for branch in range(flow.size):
        over += not abs(flow[branch]) <= highest[branch] + SLACK_MW
    return bound, over == 0 and work.counts[ISLANDS] == work.counts[PARTS]


@hot_loop
def screen(
    grid: Grid,
    points: Points,
    work: Work,
    states: np.ndarray,
    rows: np.ndarray,
    at: np.ndarray,
    start: int,
    failed: np.ndarray,
    shed: np.ndarray,
) -> tuple[int, int]:
    """Settle the pairs of a row of `states` and a point, from `start` on, listing those that fail.

    Returns the first pair that it cannot settle, which is left in `work`, and how many it listed.
    """
    buses, count, row = grid.push.size, 0, -1
    capacity, demand = work.bus[CAPACITY], work.bus[DEMAND]
    ranked = emergency = False
    for bus in range(buses):
        ranked |= grid.push[bus] > 0.0
    for branch in range(grid.link.size):
        emergency |= grid.ratings[0, branch] != grid.ratings[1, branch]
    for pair in range(start, rows.size):
        if rows[pair] != row:
            row = rows[pair]
            if _enter(grid, work, states[row], emergency):
                rewire(grid, work)
        point = at[pair]
        for bus in range(buses):
            capacity[bus], demand[bus] = work.bus[FIRM, bus], 0.0
        for curve in range(len(points.peaks)):
            factor = points.factors[point, curve]
            for bus in range(buses):
                demand[bus] += factor * points.peaks[curve, bus]
        for unit in range(grid.series.size if points.availability.size else 0):
            if grid.series[unit] >= 0:
                share = points.availability[point, grid.series[unit]]
                capacity[grid.unit_bus[unit]] += share * grid.capacity[unit, states[row, unit]]
        bound, settled = _try_in_proportion(grid, work)
        if not settled or (ranked and bound > LEAST_SHED_MW):
            _bound_by_islands(grid, work)
            most_steps = 100 + 3 * buses if ranked else 100  # past that, the linear program is quicker
            if not share_out(grid, work, most_steps):
                return pair, count
        if bound > LEAST_SHED_MW:
            failed[count] = pair
            for bus in range(buses):
                shed[count, bus] = max(work.variable[VALUE, buses + bus], 0.0)
            count += 1
    return rows.size, count
