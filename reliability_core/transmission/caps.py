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
    """Amounts by (month, function). The balance and the write-offs may go by longer periods of equal length."""

    deducted: np.ndarray
    carried: np.ndarray
    written_off: np.ndarray
    at_limit: np.ndarray  # a 12-month cap was reached; only marked if that can suspend the payment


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


@inlined
def total(amounts: np.ndarray) -> float:
    """In four strands, since in one each addition would wait for the last."""
    a = b = c = d = 0.0
    for quad in range(amounts.size // 4):
        a, b = a + amounts[4 * quad], b + amounts[4 * quad + 1]
        c, d = c + amounts[4 * quad + 2], d + amounts[4 * quad + 3]
    for k in range(amounts.size // 4 * 4, amounts.size):
        a += amounts[k]
    return (a + b) + (c + d)


@inlined
def _by_concession(amounts: np.ndarray, concession: np.ndarray, runs: np.ndarray, totals: np.ndarray) -> None:
    """`runs` are the edges of the stretches of neighbours that share a concession."""
    for run in range(runs.size - 1):
        totals[concession[runs[run]]] += total(amounts[runs[run] : runs[run + 1]])


# Rows of the working room, by function. `_RECENT` is the deductions of the previous 11 months.
_REVENUE, _DUE, _RECENT, _CUT, _NOTHING = range(5)


@inlined
def _leeway(room: np.ndarray, k: int, due: float, caps: Caps) -> tuple[float, float, float]:
    """What a function would pay by the monthly cap alone, what its 12-month cap leaves, and the slack of that."""
    revenue = room[_REVENUE, k]
    return min(due, caps.monthly / 12 * revenue), caps.function_year * revenue - room[_RECENT, k], _SLACK * revenue


@inlined
def _mark_limits(room: np.ndarray, arising: np.ndarray, at_limit: np.ndarray, caps: Caps) -> None:
    for k in range(at_limit.size):
        wanted, left, slack = _leeway(room, k, room[_DUE, k] + arising[k], caps)
        at_limit[k] = (wanted > 0) & (wanted >= left - slack)


@inlined
def _cap_functions(room: np.ndarray, arising: np.ndarray, paid: np.ndarray, expired: np.ndarray, caps: Caps) -> None:
    """Close a month as if no concession reached its cap, which few do."""
    for k in range(paid.size):
        due = room[_DUE, k] + arising[k]
        wanted, left, slack = _leeway(room, k, due, caps)
        own = wanted if wanted <= left + slack else left * (left > slack)
        cut = due - own if (own < wanted) & (not caps.keep_carrying) else 0.0
        paid[k], room[_DUE, k] = own, due - own - cut
        room[_CUT, k] += cut
        room[_RECENT, k] += own - expired[k]


@inlined
def _scale_back(room: np.ndarray, k: int, paid: np.ndarray, share: float, keep: bool) -> None:
    """Amend a function's closed month, of whose deduction its concession's cap lets only `share` through."""
    returned = paid[k] - paid[k] * share
    paid[k] -= returned
    room[_RECENT, k] -= returned
    due = room[_DUE, k] + returned
    cut = due if (returned > 0) & (not keep) else 0.0
    room[_DUE, k] = due - cut
    room[_CUT, k] += cut


@hot_loop
def _settle_months(
    gross: np.ndarray,
    concession: np.ndarray,
    runs: np.ndarray,
    caps: Caps,
    whole: np.ndarray,
    taken: np.ndarray,
    room: np.ndarray,
    out: Accounts,
) -> None:
    """`whole` is each concession's revenue, and `taken` receives its deductions of each month."""
    periods, count = out.carried.shape
    length, suspends = len(gross) // max(periods, 1), caps.suspension_min < np.inf
    for period in range(periods):
        for month in range(period * length, (period + 1) * length):
            arising, paid, at_limit = gross[month], out.deducted[month], out.at_limit[month]
            if suspends:
                _mark_limits(room, arising, at_limit, caps)
            _cap_functions(room, arising, paid, out.deducted[month - 11] if month >= 11 else room[_NOTHING], caps)
            _by_concession(paid, concession, runs, taken[month])
            for group in range(whole.size):
                asked, left, slack = taken[month, group], caps.concession_year * whole[group], _SLACK * whole[group]
                for earlier in range(max(month - 11, 0), month):
                    left -= taken[earlier, group]
                if asked >= left - slack:
                    share = 1.0 if asked <= left + slack else left / asked if left > slack else 0.0
                    taken[month, group] *= share
                    for k in range(count):
                        if concession[k] == group:
                            at_limit[k] |= suspends & (paid[k] > 0)
                            _scale_back(room, k, paid, share, caps.keep_carrying)
        for k in range(count):
            out.carried[period, k], out.written_off[period, k], room[_CUT, k] = room[_DUE, k], room[_CUT, k], 0.0


@kernel
def fill_accounts(gross: np.ndarray, revenue: np.ndarray, concession: np.ndarray, caps: Caps, out: Accounts) -> None:
    """Settle `gross` (month, function), from no earlier deductions and no balance."""
    count, groups = revenue.size, concession.max() + 1
    room, whole, runs, found = np.zeros((_NOTHING + 1, count)), np.zeros(groups), np.empty(count + 1, np.int64), 0
    for k in range(count):
        room[_REVENUE, k], runs[found] = revenue[k], k
        whole[concession[k]] += revenue[k]
        found += k == 0 or concession[k] != concession[k - 1]
    runs[found] = count
    _settle_months(gross, concession, runs[: found + 1], caps, whole, np.zeros((len(gross), groups)), room, out)


def blank_accounts(months: int, periods: int, functions: int) -> Accounts:
    carried, written_off = np.empty((2, periods, functions))
    return Accounts(np.empty((months, functions)), carried, written_off, np.zeros((months, functions), bool))


def apply_caps(gross: np.ndarray, revenue: np.ndarray, concession: np.ndarray, caps: Caps) -> Accounts:
    """The accounts of `gross` (month, function), all by month."""
    accounts = blank_accounts(len(gross), *gross.shape)
    fill_accounts(gross, revenue, concession, caps, accounts)
    return accounts


@hot_loop
def withhold(
    outage: tuple[int, float, float], edges: np.ndarray, payment: float, accounts: Accounts, caps: Caps, out: np.ndarray
) -> None:
    """Add to `out`, by month, the payment withheld for an outage (function, start, end).

    A cap counts as reached at the end of its month. A month never loses more than its whole payment.
    """
    function, start, end = outage
    for month in range(out.size):
        if start < edges[month + 1] and accounts.at_limit[month, function]:
            book(out, edges, month, edges[month + 1] + caps.suspension_min, end, payment)
            for later in range(month, out.size):
                out[later] = min(out[later], max(payment - accounts.deducted[later, function], 0.0))
            break


def suspensions(
    outages: np.ndarray, edges: np.ndarray, revenue: np.ndarray, accounts: Accounts, caps: Caps
) -> np.ndarray:
    """The payment withheld (function, month) for `outages`, rows of function, start and end."""
    withheld = np.zeros((revenue.size, edges.size - 1))
    for number, start, end in outages:
        function = int(number)
        withhold((function, start, end), edges, revenue[function] / 12, accounts, caps, withheld[function])
    return withheld
