"""Today's rule, month by month: booking an event, the three caps, and suspension of the payment.

The settlement of real events and the simulation share these kernels. Times are minutes, and `edges` are those of
the calendar months.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, inlined, kernel

# A cap met to the last digit is not a cap that cuts, and rounding must not decide which it was.
_SLACK = 1e-11


class Caps(NamedTuple):
    monthly: float  # of a function's monthly payment
    function_year: float  # of its twelve payments
    concession_year: float  # of the concession's yearly revenue
    keep_carrying: bool  # what a 12-month cap cuts, rather than write it off
    suspension_min: float  # out for this long after reaching a 12-month cap; infinite if never


class Accounts(NamedTuple):
    """Amounts by (month, function)."""

    deducted: np.ndarray
    carried: np.ndarray
    written_off: np.ndarray
    at_limit: np.ndarray  # a 12-month cap was reached


@inlined
def book(amounts: np.ndarray, edges: np.ndarray, month: int, start: float, end: float, per_month: float) -> None:
    """Charge from `start` to `end` at a rate of `per_month` for a whole month, looking from `month` on."""
    while month < amounts.size and max(start, edges[month]) < end:
        inside = min(end, edges[month + 1]) - max(start, edges[month])
        amounts[month] += per_month * max(inside, 0.0) / (edges[month + 1] - edges[month])
        month += 1


@hot_loop
def book_two_rates(
    amounts: np.ndarray,
    edges: np.ndarray,
    month: int,
    event: tuple[float, float, float],
    rates: tuple[float, float, float],
) -> None:
    """Charge an event (start, minutes, free minutes) at (first rate, its minutes, later rate).

    Free minutes are the event's first, and the clock of the first rate runs through them.
    """
    (start, minutes, free), (first, first_min, later) = event, rates
    book(amounts, edges, month, start + free, start + min(minutes, first_min), first)
    book(amounts, edges, month, start + max(free, first_min), start + minutes, later)


@hot_loop
def _by_concession(amounts: np.ndarray, concession: np.ndarray, totals: np.ndarray) -> None:
    """Neighbours of one concession are added in a register: through memory each would wait for the last."""
    for group in range(totals.size):
        totals[group] = 0.0
    group, total = concession[0], 0.0
    for function in range(amounts.size):
        if concession[function] != group:
            totals[group] += total
            group, total = concession[function], 0.0
        total += amounts[function]
    totals[group] += total


@hot_loop
def _cap_functions(
    due: np.ndarray, recent: np.ndarray, limits: np.ndarray, paid: np.ndarray, at_limit: np.ndarray
) -> None:
    monthly, yearly, slack = limits[0], limits[1], limits[2]
    for k in range(due.size):
        wanted, room = min(due[k], monthly[k]), yearly[k] - recent[k]
        paid[k] = wanted if wanted <= room + slack[k] else room * (room > slack[k])
        at_limit[k] = (wanted > 0) & (wanted >= room - slack[k])


@hot_loop
def _close_month(
    due: np.ndarray, paid: np.ndarray, monthly: np.ndarray, keep: bool, carried: np.ndarray, written_off: np.ndarray
) -> None:
    for k in range(due.size):
        left = due[k] - paid[k]
        written_off[k] = left * ((paid[k] < min(due[k], monthly[k])) & (not keep))
        carried[k] = left - written_off[k]


@kernel
def _settle_months(gross: np.ndarray, revenue: np.ndarray, concession: np.ndarray, caps: Caps, out: Accounts) -> None:
    (months, count), groups = gross.shape, concession.max() + 1
    limits, whole = np.empty((3, count)), np.empty(groups)
    for k in range(count):
        limits[0, k], limits[1, k] = caps.monthly * revenue[k] / 12, caps.function_year * revenue[k]
        limits[2, k] = _SLACK * revenue[k]
    _by_concession(revenue, concession, whole)
    # `recent` is a function's deductions of the previous 11 months, and `taken` a concession's of each month.
    due, recent, nothing, taken = np.empty(count), np.zeros(count), np.zeros(count), np.zeros((months, groups))
    for month in range(months):
        paid, at_limit, arising = out.deducted[month], out.at_limit[month], gross[month]
        brought = out.carried[month - 1] if month else nothing
        for k in range(count):
            due[k] = brought[k] + arising[k]
        _cap_functions(due, recent, limits, paid, at_limit)
        _by_concession(paid, concession, taken[month])
        for group in range(groups):
            asked, room, slack = taken[month, group], caps.concession_year * whole[group], _SLACK * whole[group]
            for earlier in range(max(month - 11, 0), month):
                room -= taken[earlier, group]
            if asked >= room - slack:
                share = 1.0 if asked <= room + slack else room / asked if room > slack else 0.0
                taken[month, group] *= share
                for k in range(count):
                    if concession[k] == group:
                        paid[k], at_limit[k] = paid[k] * share, due[k] > 0
        _close_month(due, paid, limits[0], caps.keep_carrying, out.carried[month], out.written_off[month])
        expired = out.deducted[month - 11] if month >= 11 else nothing
        for k in range(count):
            recent[k] += paid[k] - expired[k]


def apply_caps(
    gross: np.ndarray, revenue: np.ndarray, concession: np.ndarray, caps: Caps, reuse: Accounts | None = None
) -> Accounts:
    """Settle `gross` (month, function), from no earlier deductions and no balance. `reuse` is overwritten."""
    accounts = reuse or Accounts(*(np.empty(gross.shape, kind) for kind in (float, float, float, bool)))
    _settle_months(gross, revenue, concession, caps, accounts)
    return accounts


@kernel
def suspensions(
    outages: np.ndarray, edges: np.ndarray, revenue: np.ndarray, accounts: Accounts, caps: Caps
) -> np.ndarray:
    """The payment withheld (function, month) for `outages`, rows of function, start and end.

    A cap counts as reached at the end of its month. A month never loses more than its whole payment.
    """
    months = edges.size - 1
    withheld = np.zeros((revenue.size, months))
    for outage in range(outages.shape[0]):
        function, start, end = int(outages[outage, 0]), outages[outage, 1], outages[outage, 2]
        payment = revenue[function] / 12
        for month in range(months):
            if accounts.at_limit[month, function] and start < edges[month + 1]:
                book(withheld[function], edges, month, edges[month + 1] + caps.suspension_min, end, payment)
                break
        for month in range(months):
            left = max(payment - accounts.deducted[month, function], 0.0)
            withheld[function, month] = min(withheld[function, month], left)
    return withheld
