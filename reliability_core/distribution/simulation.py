"""Sequential Monte Carlo: any range of years, the same whoever computes it and in whatever blocks."""

from collections.abc import Iterator

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR, LimitError
from gridrisk.reliability_core.compiled import kernel
from gridrisk.reliability_core.distribution.history import FAULT, Failures, fault_history
from gridrisk.reliability_core.distribution.interruptions import INTERRUPTION, Interruptions, Log, date
from gridrisk.reliability_core.distribution.ledger import QUANTITIES, SUMS, TOTALS, Ledger, Rules, book
from gridrisk.reliability_core.distribution.model import Model
from gridrisk.reliability_core.distribution.overlaps import Loops, joint_outages
from gridrisk.reliability_core.distribution.weather import SPELL, Sky, weather_spells

_QUANTITIES = len(QUANTITIES)


@kernel
def _simulate(
    failures: Failures,
    rules: Rules,
    loops: Loops | None,
    sky: Sky | None,
    log: Log,
    rows: np.ndarray,
    parts: tuple[np.ndarray, np.ndarray, np.ndarray],
    clock: tuple[int, int, float, float],
    seed: int,
    faults: np.ndarray,
    kept: np.ndarray,
    yearly: np.ndarray,
    bin_steps: np.ndarray,
) -> bool:
    part_cohorts, part_pools, pools = parts
    first_span, span_years, warm_up_h, run_on_h = clock
    joint, spells, logged_spans = np.zeros((0, 3)), np.zeros(0, SPELL), 0
    sums, touched = np.zeros(2 * rows.size + 1, SUMS), np.zeros(rows.size + 1, np.uint32)
    for part in range(part_cohorts.size - 1):
        first, end = part_cohorts[part], part_cohorts[part + 1]
        own_pools = pools[part_pools[part] : part_pools[part + 1]]
        tally, pending = np.zeros((span_years, end - first), TOTALS), np.zeros((3, end - first))
        numbers = tally.view(np.float64).reshape(span_years, end - first, _QUANTITIES)
        for year in range(0, yearly.shape[2], span_years):
            years = min(span_years, yearly.shape[2] - year)
            span, until = first_span + year // span_years, years * HOURS_PER_YEAR + run_on_h
            if sky is None:
                count = fault_history(failures, own_pools, seed, span, -warm_up_h, until, faults, None)
            else:
                spells = weather_spells(sky, seed, span, -warm_up_h, until)
                count = fault_history(failures, own_pools, seed, span, -warm_up_h, until, faults, spells)
            if count < 0:
                return False
            if loops is not None:
                joint = joint_outages(loops, failures.modes, faults[:count], first, end, rules.race)
            numbers.fill(0.0)
            ledger = Ledger(first, tally[:years], bin_steps, sums, touched)
            if not book(rules, failures.modes, rows, faults[: count + 1], joint, ledger, pending, log):
                return False
            logged_spans += 1
            log.starts[logged_spans] = log.length[0]
            if log.starts[logged_spans - 1] < log.length[0] <= log.entries.size:
                date(log.entries[log.starts[logged_spans - 1] : log.length[0]], year, spells)
            for k in range(kept.size):
                for cohort in range(end - first):
                    source, target = (
                        numbers[:, cohort, kept[k]],
                        yearly[k, first + cohort, year : year + years],
                    )
                    for y in range(years):
                        target[y] = source[y]
    return True


def _new_log(model: Model, years: int, entries: np.ndarray, longer_than_h: float) -> Log:
    starts = np.zeros((model.part_cohorts.size - 1) * -(-years // model.span) + 1, np.int64)
    return Log(entries, np.zeros(1, np.int64), starts, model.causes, float(longer_than_h))


def simulate(model: Model, seed: int, first_year: int, years: int, log: Log | None = None) -> dict[str, np.ndarray]:
    """The model's quantities by (year, cohort), and `durations`, the interruptions by (cohort, bin).

    `first_year` is a multiple of `model.span`. Sums are kept in float64 and rounded once, to float32.
    """
    if first_year % model.span:
        raise ValueError(f"a block must start on a multiple of {model.span} years")
    log = log or _new_log(model, years, np.empty(1, INTERRUPTION), np.inf)
    failures = model.failures._replace(modes=model.failures.modes.copy())  # its scratch field is written
    parts = (model.part_cohorts, model.part_pools, model.pools)
    kept = np.array([QUANTITIES.index(name) for name in model.quantities])
    yearly = np.empty((kept.size, model.cohorts, years), np.float32)
    slowest_h = max(failures.modes["repair_h"].max(initial=1.0), model.slowest_switching_h)
    sky, warm_up_h = None, model.warm_up_h
    if model.weather is not None:
        sky = model.weather.sky
        slowest_h *= max(sky.storms.repair_factor, sky.storms.switching_factor)
    passed = np.concatenate([[0.0], np.cumsum(1 / failures.pools["gap_h"][model.pools])])
    busiest = np.diff(passed[model.part_pools]).max()
    # The history runs on past the last year until its interruptions end. How far changes no result.
    for slack in (1, 4, 16, 64, 256):
        run_on_h = 20 * slowest_h * slack
        expected = busiest * (warm_up_h + model.span * HOURS_PER_YEAR + run_on_h)
        if model.weather is not None:  # storms bring faults in bursts
            expected *= model.weather.mean_rate_factor * slack
        log.length[0] = 0
        faults = np.empty(int(2 * expected) + 256 * slack, FAULT)
        bin_steps = np.zeros((model.cohorts + 1, model.rules.bins.size), np.int32)
        clock = (first_year // model.span, model.span, warm_up_h, run_on_h)
        if _simulate(
            failures,
            model.rules,
            model.loops,
            sky,
            log,
            model.rows,
            parts,
            clock,
            seed,
            faults,
            kept,
            yearly,
            bin_steps,
        ):
            arrays = {name: values.T for name, values in zip(model.quantities, yearly, strict=True)}
            return arrays | {"durations": np.cumsum(bin_steps[:-1], axis=0, dtype=np.int32)}
    raise LimitError(
        f"an interruption was still going on after {run_on_h / HOURS_PER_YEAR:,.1f} years: some load point "
        "is almost never supplied, so check the units of the failure rates and repair times"
    )


def simulate_with_log(
    model: Model, seed: int, first_year: int, years: int, step: int, longer_than_h: float
) -> Iterator[tuple[dict[str, np.ndarray], Interruptions]]:
    """The same years, `step` at a time, each with its interruptions longer than a time (negative for all).

    `step` is a multiple of `model.span`. A step's list is overwritten by the next one's.
    """
    entries = np.empty(int(2 * model.faults_per_year * min(step, years)) + 256, INTERRUPTION)
    for done in range(0, years, step):
        count = min(step, years - done)
        while True:
            log = _new_log(model, count, entries, longer_than_h)
            arrays = simulate(model, seed, first_year + done, count, log)
            if log.length[0] <= entries.size:
                break
            entries = np.empty(2 * log.length[0], INTERRUPTION)
        yield arrays, Interruptions(entries[: log.length[0]], log.starts, model.part_cohorts, model.span, count)
