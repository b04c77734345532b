"""The keys of a spares study. docs/spares.md explains each."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gridrisk.reliability_core.search import Strategy
from gridrisk.reliability_core.spares.costs import Limits, weighted_cost_of_capital
from gridrisk.reliability_core.spares.lives import LeadTime
from gridrisk.reliability_core.spares.system import MAX_STOCK
from gridrisk.tasks.settings import (
    Amount,
    AnyCase,
    Count,
    Name,
    Number,
    Positive,
    Settings,
    Several,
    Share,
    Simulation,
    Study,
    TimeLaw,
    Years,
)

MAX_YEARS, MAX_POSITIONS, MAX_RATE, MAX_LEAD_MONTHS = 60, 100_000, 12, 240
DEFAULT_BETA = 0.03

Method = Literal["poisson", "markov", "analytical", "monte_carlo"]
Rate = Annotated[Number, Field(ge=0, le=MAX_RATE)]
Units = Annotated[Count, Field(le=MAX_STOCK)]
FleetSize = Annotated[Count, Field(ge=1, le=MAX_POSITIONS)]
Year = Annotated[Count, Field(ge=1, le=9999)]
Month = Annotated[Count, Field(ge=1, le=12)]
Months = Annotated[Number, Field(ge=0, le=MAX_LEAD_MONTHS)]
Term = Annotated[Count, Field(ge=1, le=2400)]


def _given(settings: Settings, *keys: str) -> list[str]:
    return [key for key in keys if getattr(settings, key) is not None]


class LeadTimeKeys(Settings):
    law: Annotated[Literal["exponential", "uniform", "normal"], AnyCase]
    mean_months: Annotated[Months, Field(gt=0)] | None = None
    min_months: Months | None = None
    max_months: Annotated[Months, Field(gt=0)] | None = None
    std_months: Months | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        wanted = {
            "exponential": ["mean_months"],
            "uniform": ["min_months", "max_months"],
            "normal": ["mean_months", "std_months"],
        }[self.law]
        if _given(self, "mean_months", "min_months", "max_months", "std_months") != wanted:
            raise ValueError(f"the {self.law} law takes {' and '.join(wanted)}, and no other key")
        if (self.min_months or 0) > (self.max_months or 0):
            raise ValueError("min_months is above max_months")
        return self

    def to_law(self) -> LeadTime:
        if self.mean_months:
            return LeadTime(self.law, self.mean_months / 12, (self.std_months or 0) / 12)
        low, high = self.min_months or 0, self.max_months or 0
        return LeadTime(self.law, (low + high) / 24, (high - low) / 24)


class Addition(Settings):
    year: Year
    month: Month | None = None
    units: Units
    unit_price: Amount | None = None
    amortisation_months: Term | None = None


class PlanKeys(Settings):
    """Units added in each year, or `additions` at dates and on terms of their own."""

    name: Name | None = None
    yearly: tuple[Units, ...] = ()
    additions: Several[Addition] = ()

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        if isinstance(data, str | int):
            return {"yearly": re.split(r"[\s,;]+", str(data).strip())}
        return {"yearly": data} if isinstance(data, list | tuple) else data

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if bool(self.yearly) == bool(self.additions):
            raise ValueError("a plan is a list of yearly additions, such as [4, 1, 0], or holds dated `additions`")
        return self


def _one_or_more_plans(value: Any) -> Any:
    flat = isinstance(value, list | tuple) and value and all(isinstance(item, int) for item in value)
    return [value] if flat or isinstance(value, str | int | dict) else value


Plans = Annotated[tuple[PlanKeys, ...], BeforeValidator(_one_or_more_plans), Field(max_length=50)]


class Growth(Settings):
    year: Year
    last_year: Year | None = None
    percent: Annotated[Number, Field(gt=-100, le=1000)] | None = None
    mw: Number | None = None
    position: Several[Name] = ()

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len(_given(self, "percent", "mw")) != 1 or (self.mw is not None and not self.position):
            raise ValueError("give percent, or mw with the position that grows")
        if self.last_year and self.last_year < self.year:
            raise ValueError("last_year is before year")
        return self


class AgeingKeys(Settings):
    life_id: Name
    hot_spot: Name | None = None
    hot_spot_c: Annotated[Number, Field(ge=-50, le=200)] | None = None
    thermal_loss_pct: Annotated[Number, Field(ge=1e-6, le=100)] | None = None
    insulation_class: Literal[55, 65] | None = None
    moderate_impact_rate: Annotated[Number, Field(ge=0, le=100)] = 0.0
    moderate_impact_mean_loss_pct: Annotated[Number, Field(ge=0, le=100)] | None = None
    severity: TimeLaw = TimeLaw()
    fatal_impact_rate: Rate = 0.0
    samples: Annotated[Count, Field(ge=1000, le=10**7)] = 400_000
    classes: Annotated[Count, Field(ge=1, le=1000)] = 100
    end_of_life_days: Positive | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(_given(self, "hot_spot", "hot_spot_c", "thermal_loss_pct")) != 1:
            raise ValueError("give one of hot_spot (a file), hot_spot_c and thermal_loss_pct")
        if self.thermal_loss_pct is None and self.insulation_class is None:
            raise ValueError("a hot-spot temperature needs insulation_class, 55 or 65")
        if bool(self.moderate_impact_rate) != (self.moderate_impact_mean_loss_pct is not None):
            raise ValueError("give moderate_impact_rate and moderate_impact_mean_loss_pct together")
        return self


class Retirement(Settings):
    age_years: Annotated[Number, Field(ge=1, le=1000)]
    from_stock: bool = False

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return data if isinstance(data, dict) else {"age_years": data}


class Capital(Settings):
    equity: Amount
    debt: Amount
    equity_cost: Share
    debt_cost: Share
    tax: Share = 0.0

    @model_validator(mode="after")
    def _some(self) -> Self:
        if not self.equity + self.debt:
            raise ValueError("equity and debt are both 0")
        return self

    @property
    def rate(self) -> float:
        return weighted_cost_of_capital(self.equity, self.debt, self.equity_cost, self.debt_cost, self.tax)


class LimitKeys(Settings):
    min_reliability: Annotated[Number, Field(gt=0, lt=1)] | None = None
    max_unavailability_h: Positive | None = None
    max_frequency: Positive | None = None
    max_eens_mwh: Positive | None = None

    def to_limits(self) -> Limits:
        return Limits(self.min_reliability, self.max_unavailability_h, self.max_frequency, self.max_eens_mwh)


class Optimise(Settings):
    method: Annotated[Literal["dp", "es", "de"], AnyCase] | None = None
    max_first_year: Units | None = None
    max_per_year: Units | None = None
    max_total: Units | None = None
    shortlist: Annotated[Count, Field(ge=1, le=20)] = 5
    evaluate: Annotated[Literal["simulation", "table"], AnyCase] = "simulation"
    search_beta: Annotated[Number, Field(ge=0.01, lt=1)] = 0.1
    runs: Annotated[Count, Field(ge=1, le=100)] = 1
    local_search: bool = True
    population: Annotated[Count, Field(ge=4, le=1000)] = 40
    sigma: Annotated[Number, Field(gt=0, le=100)] = 0.4
    weight: Annotated[Number, Field(gt=0, le=2)] = 0.8
    crossover: Share = 0.9
    generations: Annotated[Count, Field(ge=1, le=1000)] = 50
    patience: Annotated[Count, Field(ge=1, le=1000)] = 10

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {} if data is True else {"method": data} if isinstance(data, str) else data

    @property
    def strategy(self) -> Strategy:
        method: Literal["es", "de"] = "de" if self.method == "de" else "es"
        return Strategy(
            method, self.population, self.sigma, self.weight, self.crossover, self.generations, self.patience
        )


class Sensitivity(Settings):
    plans: Plans = ()
    unit_price: Several[Amount] = ()
    discount_rate: Several[Share] = ()
    interruption_cost: Several[Amount] = ()
    energy_price: Several[Amount] = ()
    lead_time_months: Several[Annotated[Months, Field(gt=0)]] = ()
    field_units: Several[FleetSize] = ()
    shock: Annotated[Number, Field(gt=-1, le=10)] | None = None
    scenarios: Name | None = None


class SparesSimulation(Simulation):
    """Plans are simulated in `horizons`, and fixed stocks in `years`."""

    horizons: Years | None = None
    min_horizons: Years | None = None
    max_horizons: Years | None = None

    COUNTED: ClassVar[tuple[str, ...]] = ("years", "horizons")

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        # How many samples are enough depends on how rare deficits are, so the default is a precision.
        if isinstance(data, dict) and all(data.get(key) is None for key in ("beta", *cls.COUNTED)):
            return {**data, "beta": DEFAULT_BETA}
        return data


class SparesStudy(Study):
    positions: Several[Name] = ()
    life_histograms: Several[Name] = ()
    ageing: Several[AgeingKeys] = ()
    field_units: FleetSize | None = None
    failure_rate: Rate | None = None
    exponential_as_histogram: bool = False
    load_per_unit_mw: Positive | None = None
    rating_mva: Positive | None = None
    power_factor: Annotated[Share, Field(gt=0)] | None = None
    loading_factor: Annotated[Number, Field(gt=0, le=2)] | None = None
    load_growth: Several[Growth] = ()
    mobile_connection_h: Annotated[Number, Field(ge=0, le=8760)] = 8.0
    retirement: Retirement | None = None

    lead_time: LeadTimeKeys
    automatic_replenishment: bool = True
    initial_stock: Units = 0
    first_year: Year | None = None
    first_month: Month = 1
    last_year: Year | None = None
    lead_in_months: Annotated[Count, Field(le=240)] = 0

    currency: Name = "BRL"
    unit_price: Amount | None = None
    discount_rate: Share | None = None
    cost_of_capital: Capital | None = None
    amortisation_months: Term | None = None
    energy_price: Amount | None = None
    interruption_cost: Amount | None = None
    storage_cost_per_year: Amount = 0.0
    discount_operation: bool = False

    stocks: Annotated[Several[Units], Field(max_length=200)] = ()
    mission_years: Annotated[Number, Field(gt=0, le=MAX_YEARS)] | None = None
    plans: Plans = ()
    optimise: Optimise | None = None
    limits: LimitKeys = LimitKeys()
    sensitivity: Sensitivity | None = None
    methods: Several[Annotated[Method, AnyCase]] = ()
    simulation: SparesSimulation = SparesSimulation(beta=DEFAULT_BETA)

    @property
    def has_horizon(self) -> bool:
        return bool(self.plans or self.optimise)

    @property
    def start_year(self) -> int:
        return self.first_year or 1
