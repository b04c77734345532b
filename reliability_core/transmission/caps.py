"""Today's rule, month by month: booking an event, the three caps, and suspension of the payment.

The settlement of real events and the simulation share these kernels. Times are minutes, and `edges` are those of
the calendar months.
"""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, kernel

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


@hot_loop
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


@kernel
def apply_caps(gross: np.ndarray, revenue: np.ndarray, concession: np.ndarray, caps: Caps) -> Accounts:
    """Settle `gross` (month, function), from no earlier deductions and no balance."""
    months, count = gross.shape
    deducted, carried, written_off = np.zeros((months, count)), np.zeros((months, count)), np.zeros((months, count))
    at_limit = np.zeros((months, count), np.bool_)
    groups = concession.max() + 1
    whole, asked, taken, share = np.zeros(groups), np.zeros(groups), np.zeros(groups), np.zeros(groups)
    full = np.zeros(groups, np.bool_)
    for function in range(count):
        whole[concession[function]] += revenue[function]
    balance, recent = np.zeros(count), np.zeros(count)  # `recent` is the deductions of the previous 11 months
    for month in range(months):
        asked.fill(0.0)
        taken.fill(0.0)
        for function in range(count):
            balance[function] += gross[month, function]
            room, slack = caps.function_year * revenue[function] - recent[function], _SLACK * revenue[function]
            wanted = min(balance[function], caps.monthly * revenue[function] / 12)
            deducted[month, function] = wanted if wanted <= room + slack else room if room > slack else 0.0
            at_limit[month, function] = wanted > 0 and wanted >= room - slack
            asked[concession[function]] += deducted[month, function]
            taken[concession[function]] += recent[function]
        for group in range(groups):
            room, slack = caps.concession_year * whole[group] - taken[group], _SLACK * whole[group]
            share[group] = 1.0 if asked[group] <= room + slack else room / asked[group] if room > slack else 0.0
            full[group] = asked[group] >= room - slack
        for function in range(count):
            wanted = min(balance[function], caps.monthly * revenue[function] / 12)
            paid = deducted[month, function] * share[concession[function]]
            balance[function] -= paid
            if paid < wanted and not caps.keep_carrying:
                written_off[month, function], balance[function] = balance[function], 0.0
            deducted[month, function], carried[month, function] = paid, balance[function]
            at_limit[month, function] |= wanted > 0 and full[concession[function]]
            recent[function] += paid - (deducted[month - 11, function] if month >= 11 else 0.0)
    return Accounts(deducted, carried, written_off, at_limit)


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
