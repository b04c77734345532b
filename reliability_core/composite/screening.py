"""The compiled screen: it settles a state by finding a dispatch that attains a lower bound on the curtailment.

No island can shed less than its demand exceeds its capacity, with each bus's capacity capped at what the bus can use
or export. A dispatch that sheds just that, within every rating, proves the bound: nothing is approximated. The first
try shares generation, or shedding, in proportion. The second is the nearest dispatch to it that keeps the ratings,
which is also the unique split among buses. What is left goes to the linear program.

The variables of a dispatch are generation by bus, then shedding by bus, then the flow of each link.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, inlined
from gridrisk.reliability_core.composite.load import Points
from gridrisk.reliability_core.composite.system import LEAST_SHED_MW

_SLACK_MW, _ROUNDING_MW, _NOISE_MW = 1e-8, 3e-7, 1e-4
_FREE, _AT_LOWER = 0.0, 1.0  # and -1 at the upper bound
_MOST_ROWS = 200
# Only shedding has a cost. Other variables get a slight one for moving, which repeated solving takes away again.
_SOFTNESS, _SOFTNESS_WITH_PRIORITY, _MOST_ROUNDS = 1e5, 1e2, 40


class Grid(NamedTuple):
    unit_bus: np.ndarray
    capacity: np.ndarray  # (unit, state)
    series: np.ndarray
    ends: np.ndarray
    ratings: np.ndarray
    link: np.ndarray
    shift: np.ndarray  # (bus, branch): the flow per MW injected, in the intact network; padded with zeros
    push: np.ndarray  # how hard each bus resists shedding; zeros for the proportional rule
    gives: np.ndarray  # (variable, 2): the bus that a variable feeds, and the one it draws from or -1
    meshed: bool  # false for a single node


class Work(NamedTuple):
    """One state as the screen leaves it, and its scratch space."""

    bus: np.ndarray  # rows as named below, by bus or by island
    branch: np.ndarray
    variable: np.ndarray
    labels: np.ndarray  # (2, bus): the island, and the part of it that alternating current holds together
    counts: np.ndarray  # islands, parts, branches removed, which row of ratings holds
    out: np.ndarray
    removed: np.ndarray
    movable: (
        np.ndarray
    )  # the variables that are not fixed, over which the rows and the last three rows of `variable` run
    transfer: np.ndarray  # (removal, branch): where the flow of a removed branch goes
    rows: np.ndarray  # (2, active row, variable): the normals, and the same made orthogonal
    row_values: np.ndarray  # (active row, ...): its multiplier, how fast that falls, and its triangle of factors


CAPACITY, DEMAND, _FIRM, _REACH, _USABLE, _INJECTION, _SUPPLY, _NEED, _INJECTED = range(9)
LOWEST, HIGHEST, _FLOW, _INTACT_FLOW = range(4)
VALUE, LOWER, UPPER, _CENTRE, _WEIGHT, _BEFORE, _EASE, _HELD, _PULL = range(9)
_ISLANDS, _PARTS, _REMOVALS, RATING = range(4)


def workspace(grid: Grid) -> Work:
    (padded, width), variables, branches = grid.shift.shape, len(grid.gives), len(grid.ends)
    rows = min(variables, _MOST_ROWS) + 1
    return Work(
        np.zeros((9, padded)),
        np.zeros((4, width)),
        np.zeros((9, variables)),
        np.zeros((2, grid.push.size), np.int64),
        np.full(4, -1),
        np.zeros(branches, np.uint8),
        np.zeros(branches, np.int64),
        np.zeros(variables, np.uint64),
        np.empty((branches, width)),
        np.zeros((2, rows, variables)),
        np.zeros((rows, rows + 2)),
    )


@inlined
def _root(parent: np.ndarray, bus: int) -> int:
    while parent[bus] != bus:
        parent[bus] = parent[parent[bus]]
        bus = parent[bus]
    return bus


@inlined
def _join(parent: np.ndarray, one: int, other: int) -> bool:
    """Put two buses in one set, whose root is its first bus. False if they already were."""
    one, other = _root(parent, one), _root(parent, other)
    parent[max(one, other)] = min(one, other)
    return one != other


@inlined
def _number(parent: np.ndarray) -> int:
    """Turn sets into labels from 0 up, and count them."""
    count = 0
    for bus in range(parent.size):
        if parent[bus] == bus:
            parent[bus] = count
            count += 1
        else:
            parent[bus] = parent[parent[bus]]
    return count


@inlined
def _divert(flow: np.ndarray, removed: np.ndarray, transfer: np.ndarray, removals: int) -> None:
    """Turn flows of the intact network into those with the removed branches out."""
    for k in range(removals):
        carried = flow[removed[k]]
        for branch in range(flow.size):
            flow[branch] += carried * transfer[k, branch]


@hot_loop
def _rewire(grid: Grid, work: Work) -> None:
    """Find the islands and limits of `work.out`, and one update of the flows for each outage."""
    island, part, ends, out = work.labels[0], work.labels[1], grid.ends, work.out
    for bus in range(island.size):
        part[bus] = bus if grid.meshed else 0
        work.bus[_REACH, bus] = 0.0 if grid.meshed else np.inf
    for branch in range(out.size):
        rating = 0.0 if out[branch] else grid.ratings[work.counts[RATING], branch]
        work.branch[LOWEST, branch], work.branch[HIGHEST, branch] = -rating, rating
        work.bus[_REACH, ends[branch, 0]] += rating
        work.bus[_REACH, ends[branch, 1]] += rating
        if not (out[branch] or grid.link[branch]):
            _join(part, ends[branch, 0], ends[branch, 1])
    for bus in range(island.size):
        island[bus] = part[bus]
    removals = 0
    for branch in range(out.size):
        start, end = ends[branch, 0], ends[branch, 1]
        # An outage that splits the network needs no update: between balanced islands the branch carries nothing.
        if out[branch] and not grid.link[branch] and not _join(island, start, end):
            transfer = work.transfer[removals]
            for other in range(transfer.size):
                transfer[other] = grid.shift[start, other] - grid.shift[end, other]
            _divert(transfer, work.removed, work.transfer, removals)
            gain = 1.0 / (1.0 - transfer[branch])
            for other in range(transfer.size):
                transfer[other] *= gain
            transfer[branch], work.removed[removals] = -1.0, branch
            removals += 1
    for bus in range(island.size):
        island[bus] = part[bus]
    for branch in range(out.size):
        if grid.link[branch] and not out[branch]:
            _join(island, ends[branch, 0], ends[branch, 1])
    work.counts[_ISLANDS], work.counts[_PARTS], work.counts[_REMOVALS] = _number(island), _number(part), removals


@inlined
def _find_flows(shift: np.ndarray, work: Work) -> None:
    flow, injection = work.branch[_FLOW], work.bus[_INJECTION]
    for branch in range(flow.size):
        flow[branch] = 0.0
    for quartet in range(len(shift) // 4):
        at = 4 * quartet
        a, b, c, d = injection[at], injection[at + 1], injection[at + 2], injection[at + 3]
        p, q, r, s = shift[at], shift[at + 1], shift[at + 2], shift[at + 3]
        for branch in range(flow.size):
            flow[branch] += (a * p[branch] + b * q[branch]) + (c * r[branch] + d * s[branch])
    _divert(flow, work.removed, work.transfer, work.counts[_REMOVALS])


@inlined
def _follow_flows(shift: np.ndarray, work: Work) -> None:
    """As `_find_flows`, at the cost of only the injections that have changed since the last call."""
    flow, intact, injection, before = (
        work.branch[_FLOW],
        work.branch[_INTACT_FLOW],
        work.bus[_INJECTION],
        work.bus[_INJECTED],
    )
    for bus in range(injection.size):
        change, before[bus], factors = injection[bus] - before[bus], injection[bus], shift[bus]
        for branch in range(flow.size if change else 0):
            intact[branch] += change * factors[branch]
    for branch in range(flow.size):
        flow[branch] = intact[branch]
    _divert(flow, work.removed, work.transfer, work.counts[_REMOVALS])


@hot_loop
def _worst_breach(grid: Grid, work: Work, movable: np.ndarray, slack: float, normal: np.ndarray) -> tuple[float, int]:
    """The most by which the dispatch breaks a limit, and the movable variable whose bound it is, or -1.

    `normal` becomes the direction that mends it.
    """
    x, gives, part = work.variable[VALUE], grid.gives, work.labels[1]
    injection, surplus = work.bus[_INJECTION], work.bus[_SUPPLY]
    worst, bound, unbalanced, chosen, sign = slack, -1, -1, -1, 0.0
    for at in range(movable.size):
        j, normal[at] = movable[at], 0.0
        below, above = work.variable[LOWER, j] - x[j], x[j] - work.variable[UPPER, j]
        if not max(below, above) <= worst:
            worst, bound, sign = max(below, above), at, 1.0 if below > above else -1.0
    for bus in range(part.size):
        injection[bus], surplus[bus] = x[bus] + x[part.size + bus] - work.bus[DEMAND, bus], 0.0
    for j in range(2 * part.size, x.size):
        injection[gives[j, 0]] += x[j]
        injection[gives[j, 1]] -= x[j]
    for bus in range(part.size):
        surplus[part[bus]] += injection[bus]
    for each in range(work.counts[_PARTS]):
        if abs(surplus[each]) > worst:
            worst, unbalanced, sign = abs(surplus[each]), each, -np.sign(surplus[each])
    if unbalanced >= 0:  # flows mean nothing until it is mended
        for bus in range(part.size):
            injection[bus] = part[bus] == unbalanced
    else:
        _follow_flows(grid.shift, work)
        flow = work.branch[_FLOW]
        for branch in range(work.out.size):
            below, above = work.branch[LOWEST, branch] - flow[branch], flow[branch] - work.branch[HIGHEST, branch]
            if not (max(below, above) <= worst or grid.link[branch] or work.out[branch]):
                worst, chosen, sign = max(below, above), branch, 1.0 if below > above else -1.0
        if chosen < 0:
            if bound >= 0:
                normal[bound] = sign
            return worst if bound >= 0 else 0.0, bound
        # The branch's shift factors under the outages: the updates of `_divert`, transposed.
        for bus in range(part.size):
            injection[bus] = grid.shift[bus, chosen]
        for k in range(work.counts[_REMOVALS] - 1, -1, -1):
            flow[k] = work.transfer[k, chosen]
            for later in range(k + 1, work.counts[_REMOVALS]):
                flow[k] += work.transfer[k, work.removed[later]] * flow[later]
            for bus in range(part.size):
                injection[bus] += flow[k] * grid.shift[bus, work.removed[k]]
    for at in range(movable.size):
        fed, drawn = gives[movable[at], 0], gives[movable[at], 1]
        normal[at] = sign * (injection[fed] - (injection[drawn] if drawn >= 0 else 0.0))
    return worst, -1


@hot_loop
def _direction(rows: np.ndarray, values: np.ndarray, ease: np.ndarray, first: int, active: int) -> float:
    """Make each row from `first` to `active` orthogonal to those before. Returns the last's squared length, or 0."""
    length = largest = 0.0
    for i in range(first, active + 1):
        left = rows[1, i]
        for j in range(ease.size):
            left[j] = rows[0, i, j]
        for k in range(i):
            shared = 0.0
            for j in range(ease.size):
                shared += ease[j] * left[j] * rows[1, k, j]
            values[k, 2 + i] = shared = shared / values[k, 2 + k]
            for j in range(ease.size):
                left[j] -= shared * rows[1, k, j]
        length = largest = 0.0
        for j in range(ease.size):
            length += ease[j] * left[j] ** 2
            largest = max(largest, abs(left[j]) if ease[j] else 0.0)
        values[i, 2 + i] = length
    for k in range(active - 1, -1, -1):
        values[k, 1] = values[k, 2 + active]
        for i in range(k + 1, active):
            values[k, 1] -= values[k, 2 + i] * values[i, 1]
    return length if largest > 1e-8 else 0.0


@hot_loop
def _project(grid: Grid, work: Work, most_steps: int) -> bool:
    """Find the dispatch nearest to the centre that keeps every limit, by Goldfarb and Idnani's dual method.

    Distance is the sum of squared moves over their weights. False if there is none, or none was found.
    """
    v, rows, values, count = work.variable, work.rows, work.row_values, 0
    x, held, pull = v[VALUE], v[_HELD], v[_PULL]
    for j in range(x.size):
        x[j] = min(max(v[_CENTRE, j], v[LOWER, j]), v[UPPER, j])
        if v[LOWER, j] < v[UPPER, j]:
            held[count], pull[count] = np.sign(x[j] - v[_CENTRE, j]), abs(x[j] - v[_CENTRE, j]) / v[_WEIGHT, j]
            work.movable[count], v[_EASE, count] = j, v[_WEIGHT, j] if held[count] == _FREE else 0.0
            count += 1
    movable, ease = work.movable[:count], v[_EASE][:count]
    active = current = 0  # rows that bind, and how many of them are still orthogonal
    bound, breach, multiplier, adding, slack = -1, 0.0, 0.0, False, _SLACK_MW
    for _ in range(most_steps):
        if not adding:
            breach, bound = _worst_breach(grid, work, movable, slack, rows[0, active])
            if breach == 0.0:
                return True
            adding, multiplier = True, 0.0
        length, left = _direction(rows, values, ease, current, active), rows[1, active]
        if not (length or multiplier) and breach < _ROUNDING_MW:  # the binding limits imply this one
            slack, adding = 1.5 * breach, False
            continue
        # Go until the limit is met, or until one that was binding lets go.
        step, row, freed = breach / length if length else np.inf, -1, -1
        for k in range(active):
            if values[k, 1] > 1e-10 and values[k, 0] < step * values[k, 1]:
                step, row = values[k, 0] / values[k, 1], k
        for at in range(count):
            if held[at] * left[at] > 1e-10 and pull[at] < step * held[at] * left[at]:
                step, row, freed = pull[at] / (held[at] * left[at]), -1, at
        if not step < np.inf:
            return False
        for k in range(active):
            values[k, 0] = max(values[k, 0] - step * values[k, 1], 0.0)
        for at in range(count):
            x[movable[at]] += step * ease[at] * left[at] if length else 0.0
            pull[at] = max(pull[at] - step * held[at] * left[at], 0.0)
        breach, multiplier, current = breach - step * length, multiplier + step, 0
        if freed >= 0:
            held[freed], ease[freed] = _FREE, v[_WEIGHT, movable[freed]]
        elif row >= 0:
            for k in range(row, active):
                values[k, 0] = values[k + 1, 0]
                for at in range(count):
                    rows[0, k, at] = rows[0, k + 1, at]
            active, current = active - 1, row
        elif bound >= 0:
            held[bound], pull[bound], ease[bound], adding = rows[0, active, bound], multiplier, 0.0, False
            x[movable[bound]] = v[LOWER if held[bound] == _AT_LOWER else UPPER, movable[bound]]
        elif active + 1 < len(values):
            values[active, 0], adding = multiplier, False
            active = current = active + 1
        else:
            return False
    return False


@hot_loop
def share_out(grid: Grid, work: Work, most_steps: int) -> bool:
    """Within the bounds in `work`, find the dispatch whose shedding follows the rule. False if none was found."""
    v, buses = work.variable, grid.push.size
    sheds = ranked = False
    for bus in range(buses):
        sheds |= v[LOWER, buses + bus] < v[UPPER, buses + bus]
        ranked |= grid.push[bus] > 0.0
        work.bus[_INJECTED, bus] = 0.0
    for branch in range(grid.shift.shape[1]):
        work.branch[_INTACT_FLOW, branch] = 0.0
    softness = 1.0 if not sheds else _SOFTNESS_WITH_PRIORITY if ranked else _SOFTNESS
    for j in range(len(grid.gives)):
        v[_CENTRE, j], v[_WEIGHT, j] = v[VALUE, j], softness * min(v[UPPER, j] - v[LOWER, j], 1e4)
    for bus in range(buses):
        demand = work.bus[DEMAND, bus]
        v[_CENTRE, buses + bus], v[_WEIGHT, buses + bus], v[_BEFORE, bus] = -grid.push[bus] * demand, demand, np.inf
    changed = np.inf
    for _ in range(_MOST_ROUNDS):
        if not _project(grid, work, most_steps):
            return False
        earlier, moved, changed = changed, 0.0, 0.0
        for j in range(len(grid.gives)):
            if buses <= j < 2 * buses:
                changed = max(changed, abs(v[VALUE, j] - v[_BEFORE, j - buses]))
                v[_BEFORE, j - buses] = v[VALUE, j]
            else:
                moved = max(moved, abs(v[VALUE, j] - v[_CENTRE, j]))
                v[_CENTRE, j] = v[VALUE, j]
        if not sheds or min(moved, changed) < _SLACK_MW or earlier / 2 < changed < _NOISE_MW:
            break
    return True


@hot_loop
def _bound_by_islands(grid: Grid, work: Work) -> None:
    """Leave free only what can vary while every island sheds exactly its lower bound."""
    v, buses = work.variable, grid.push.size
    for bus in range(buses):
        usable, demand = work.bus[_USABLE, bus], work.bus[DEMAND, bus]
        short = work.bus[_NEED, work.labels[0, bus]] > 0.0
        v[LOWER, bus], v[UPPER, bus] = usable if short else 0.0, usable
        v[LOWER, buses + bus] = 0.0
        v[UPPER, buses + bus] = min(demand, demand + work.bus[_REACH, bus] - usable) if short else 0.0
    j = 2 * buses
    for branch in range(grid.link.size):
        if grid.link[branch]:
            v[VALUE, j], v[LOWER, j], v[UPPER, j] = 0.0, work.branch[LOWEST, branch], work.branch[HIGHEST, branch]
            j += 1


@inlined
def _enter(grid: Grid, work: Work, state: np.ndarray, emergency: bool) -> bool:
    """Take in a state's firm capacity and branch outages. True if the network is not as it was."""
    units, firm, out = grid.unit_bus.size, work.bus[_FIRM], work.out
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
        b[_USABLE, bus] = min(b[CAPACITY, bus], b[DEMAND, bus] + b[_REACH, bus])
    bound = 0.0
    for each in range(work.counts[_ISLANDS]):
        supply = need = 0.0
        for bus in range(buses):
            if island[bus] == each:
                supply += b[_USABLE, bus]
                need += b[DEMAND, bus]
        bound += max(need - supply, 0.0)
        # From here on: the share of its capacity that the island uses, and of its demand that it sheds.
        b[_SUPPLY, each] = need / supply if supply > need else 1.0
        b[_NEED, each] = (need - supply) / need if need > supply else 0.0
    for bus in range(buses):
        x[bus] = b[_USABLE, bus] * b[_SUPPLY, np.uint64(island[bus])]
        x[buses + bus] = b[DEMAND, bus] * b[_NEED, np.uint64(island[bus])]
        b[_INJECTION, bus] = x[bus] + x[buses + bus] - b[DEMAND, bus]
    if not grid.meshed:
        return bound, True
    _find_flows(grid.shift, work)
    flow, highest, over = work.branch[_FLOW], work.branch[HIGHEST], 0
    for branch in range(flow.size):
        over += not abs(flow[branch]) <= highest[branch] + _SLACK_MW
    return bound, over == 0 and work.counts[_ISLANDS] == work.counts[_PARTS]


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
                _rewire(grid, work)
        point = at[pair]
        for bus in range(buses):
            capacity[bus], demand[bus] = work.bus[_FIRM, bus], 0.0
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
            if not share_out(
                grid, work, 100 + 3 * buses if ranked else 100
            ):  # past that, the linear program is quicker
                return pair, count
        if bound > LEAST_SHED_MW:
            failed[count] = pair
            for bus in range(buses):
                shed[count, bus] = max(work.variable[VALUE, buses + bus], 0.0)
            count += 1
    return rows.size, count
