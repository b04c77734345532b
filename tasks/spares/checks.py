"""Keys of a spares study that are each valid but do not go together."""

from collections.abc import Iterator

from gridrisk.reliability_core.spares.long_run import SPAN_YEARS
from gridrisk.tasks.spares.study import MAX_YEARS, SparesStudy

Clash = tuple[str, str]  # a dotted key, and what is wrong with it
LEAST_LONG_RUN = 30 * SPAN_YEARS  # errors come from the spread between spans


def _set(study: SparesStudy, *keys: str) -> list[str]:
    return [key for key in keys if getattr(study, key) != SparesStudy.model_fields[key].default]


def _fleet(study: SparesStudy) -> Iterator[Clash]:
    if bool(study.positions) == bool(study.field_units):
        yield "field_units" if study.field_units else "positions", "give either positions or field_units"
    elif study.field_units:
        if study.failure_rate is None:
            yield "field_units", "needs failure_rate, per unit and year"
        for key in _set(study, "life_histograms", "ageing", "retirement"):
            yield key, "needs a table of positions, which says each unit's age and life"
    if study.rating_mva and study.load_per_unit_mw:
        yield "rating_mva", "give rating_mva or load_per_unit_mw, not both"
    if len(_set(study, "rating_mva", "loading_factor")) == 1 or (study.power_factor and not study.rating_mva):
        yield "rating_mva", "the load is rating_mva × power_factor × loading_factor; give at least the first and last"


def _prices(study: SparesStudy) -> Iterator[Clash]:
    if study.cost_of_capital and study.discount_rate is not None:
        yield "cost_of_capital", "give cost_of_capital or discount_rate, not both"
    needs = {
        "discount_rate": study.discount_rate is None and not study.cost_of_capital,
        **{key: getattr(study, key) is None for key in ("unit_price", "amortisation_months")},
        **{key: getattr(study, key) is None for key in ("energy_price", "interruption_cost")},
    }
    wanted = {
        "optimise": needs,
        "sensitivity": needs,
        "unit_price": ("discount_rate", "amortisation_months"),
        "energy_price": ("interruption_cost",),
        "interruption_cost": ("energy_price",),
        "discount_operation": ("discount_rate",),
    }
    for key in _set(study, *wanted):
        if missing := [name for name in wanted[key] if needs[name]]:
            yield key, f"needs {', '.join(missing)} as well"


def _horizon(study: SparesStudy) -> Iterator[Clash]:
    if study.last_year and not 0 <= study.last_year - study.start_year < MAX_YEARS:
        yield "last_year", f"should be from first_year ({study.start_year}) to {MAX_YEARS - 1} years later"
    lengths = {len(plan.yearly) for plan in study.plans}
    if not study.last_year and (len(lengths) != 1 or 0 in lengths):
        yield "last_year", "this key is required, unless all plans are lists of one length, which is then the horizon"
    elif not study.last_year and max(lengths) > MAX_YEARS:
        yield "plans", f"the longest horizon is {MAX_YEARS} years"
    if any(study.simulation.counts("years")):
        yield "simulation", "plans are simulated in horizons, not years; write horizons, min_horizons or max_horizons"
    if study.stocks and study.limits.to_limits().given:
        yield "limits", "are per year for stocks and per horizon for plans; study the two apart"


def _long_run(study: SparesStudy) -> Iterator[Clash]:
    only_plans = "load_growth", "retirement", "sensitivity", "lead_in_months", "first_month", "discount_operation"
    for key in _set(study, *only_plans):
        yield key, "applies to plans over a horizon; give plans or optimise"
    if any(study.simulation.counts("horizons")):
        yield "simulation", "with no plans there is no horizon; write years, min_years or max_years"
    if study.simulation.stopping.most < LEAST_LONG_RUN:
        yield "simulation", f"the errors of a long run need at least {LEAST_LONG_RUN} years"


def clashes(study: SparesStudy) -> list[Clash]:
    found = [*_fleet(study), *_prices(study), *(_horizon(study) if study.has_horizon else _long_run(study))]
    if len(set(study.stocks)) < len(study.stocks):
        found.append(("stocks", "lists a stock twice"))
    return found
