"""The dispatch nearest to the rule of shedding that keeps every limit, which is the unique split among buses."""

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop
from gridrisk.reliability_core.composite.dc_state import (
    BEFORE,
    CENTRE,
    DEMAND,
    EASE,
    FLOW,
    HELD,
    HIGHEST,
    INJECTED,
    INJECTION,
    INTACT_FLOW,
    LOWER,
    LOWEST,
    PARTS,
    PULL,
    REMOVALS,
    SLACK_MW,
    SUPPLY,
    UPPER,
    VALUE,
    WEIGHT,
    Grid,
    Work,
    follow_flows,
)

_ROUNDING_MW, _NOISE_MW = 3e-7, 1e-4
_FREE, _AT_LOWER = 0.0, 1.0  # and -1 at the upper bound
# Only shedding has a cost. Other variables get a slight one for moving, which repeated solving takes away again.
_SOFTNESS, _SOFTNESS_WITH_PRIORITY, _MOST_ROUNDS = 1e5, 1e2, 40


@hot_loop
def _worst_breach(grid: Grid, work: Work, movable: np.ndarray, slack: float, normal: np.ndarray) -> tuple[float, int]:
    """The most by which the dispatch breaks a limit, and the movable variable whose bound it is, or -1.

    `normal` becomes the direction that mends it.
    """
    x, gives, part = work.variable[VALUE], grid.gives, work.labels[1]
    injection, surplus = work.bus[INJECTION], work.bus[SUPPLY]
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
    for each in range(work.counts[PARTS]):
        if abs(surplus[each]) > worst:
            worst, unbalanced, sign = abs(surplus[each]), each, -np.sign(surplus[each])
    if unbalanced >= 0:  # flows mean nothing until it is mended
        for bus in range(part.size):
            injection[bus] = part[bus] == unbalanced
    else:
        follow_flows(grid.shift, work)
        flow = work.branch[FLOW]
        for branch in range(work.out.size):
            below, above = work.branch[LOWEST, branch] - flow[branch], flow[branch] - work.branch[HIGHEST, branch]
            if not (max(below, above) <= worst or grid.link[branch] or work.out[branch]):
                worst, chosen, sign = max(below, above), branch, 1.0 if below > above else -1.0
        if chosen < 0:
            if bound >= 0:
                normal[bound] = sign
            return worst if bound >= 0 else 0.0, bound
        # The branch's shift factors under the outages: the updates of the flows, transposed.
        for bus in range(part.size):
            injection[bus] = grid.shift[bus, chosen]
        for k in range(work.counts[REMOVALS] - 1, -1, -1):
            flow[k] = work.transfer[k, chosen]
            for later in range(k + 1, work.counts[REMOVALS]):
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
    x, held, pull = v[VALUE], v[HELD], v[PULL]
    for j in range(x.size):
        x[j] = min(max(v[CENTRE, j], v[LOWER, j]), v[UPPER, j])
        if v[LOWER, j] < v[UPPER, j]:
            held[count], pull[count] = np.sign(x[j] - v[CENTRE, j]), abs(x[j] - v[CENTRE, j]) / v[WEIGHT, j]
            work.movable[count], v[EASE, count] = j, v[WEIGHT, j] if held[count] == _FREE else 0.0
            count += 1
    movable, ease = work.movable[:count], v[EASE][:count]
    active = current = 0  # rows that bind, and how many of them are still orthogonal
    bound, breach, multiplier, adding, slack = -1, 0.0, 0.0, False, SLACK_MW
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
            held[freed], ease[freed] = _FREE, v[WEIGHT, movable[freed]]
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
        work.bus[INJECTED, bus] = 0.0
    for branch in range(grid.shift.shape[1]):
        work.branch[INTACT_FLOW, branch] = 0.0
    softness = 1.0 if not sheds else _SOFTNESS_WITH_PRIORITY if ranked else _SOFTNESS
    for j in range(len(grid.gives)):
        v[CENTRE, j], v[WEIGHT, j] = v[VALUE, j], softness * min(v[UPPER, j] - v[LOWER, j], 1e4)
    for bus in range(buses):
        demand = work.bus[DEMAND, bus]
        v[CENTRE, buses + bus], v[WEIGHT, buses + bus], v[BEFORE, bus] = -grid.push[bus] * demand, demand, np.inf
    changed = np.inf
    for _ in range(_MOST_ROUNDS):
        if not _project(grid, work, most_steps):
            return False
        earlier, moved, changed = changed, 0.0, 0.0
        for j in range(len(grid.gives)):
            if buses <= j < 2 * buses:
                changed = max(changed, abs(v[VALUE, j] - v[BEFORE, j - buses]))
                v[BEFORE, j - buses] = v[VALUE, j]
            else:
                moved = max(moved, abs(v[VALUE, j] - v[CENTRE, j]))
                v[CENTRE, j] = v[VALUE, j]
        if not sheds or min(moved, changed) < SLACK_MW or earlier / 2 < changed < _NOISE_MW:
            break
    return True
