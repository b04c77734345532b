"""Today's rule: the values of its rule set, and what they make of a table of functions."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.transmission.assets import Tariff
from gridrisk.reliability_core.transmission.capped import Regime
from gridrisk.reliability_core.transmission.caps import Caps
from gridrisk.reliability_core.transmission.settlement import Functions, Terms
from gridrisk.tasks.problems import quoted
from gridrisk.tasks.reading.dates import DateOrder
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.grids import plain_name
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table
from gridrisk.tasks.rule_sets import RuleSet, read_rule_set
from gridrisk.tasks.settings import Count, Number, Settings, Share
from gridrisk.tasks.transmission.study import Factor, Minutes, Rule

DEFAULT_RULE_SET = "module4_rev2"
_BY_KIND = ("ko", "kp", "free_h", "free_years", "frequency_standard")
_FOR_EVENTS = ("urgent_ko", "overrun", "exemption_h", "grace_months", "cancellation", "delay")

Hours = Annotated[Number, Field(ge=0, le=10 * HOURS_PER_YEAR)]


class _YearlyFree(Settings):
    forced: Hours
    scheduled: Hours


class _Caps(Settings):
    monthly: Share
    function_year: Share
    concession_year: Share
    keep_carrying: bool


class _Suspension(Settings):
    enabled: bool
    days: Factor


class _Overrun(Settings):
    first_factor: Factor
    first_min: Minutes
    later_factor: Factor


class _Cancellation(Settings):
    share: Share
    notice_days: Factor


class _Delay(Settings):
    full_days: Factor
    last_day: Factor
    later_share: Share
    instalments: Annotated[Count, Field(ge=1, le=600)]


class Values(Settings):
    ko: dict[str, Factor]
    kp: dict[str, Factor]
    free_h: dict[str, Hours]
    free_years: dict[str, Annotated[Number, Field(ge=1, le=100)]]
    frequency_standard: dict[str, Factor]
    min_duration_min: Minutes
    full_rate_min: Minutes
    yearly_free_h: _YearlyFree
    restriction_factor: Factor
    caps: _Caps
    suspension: _Suspension
    urgent_ko: Factor
    overrun: _Overrun
    exemption_h: dict[str, Hours]
    grace_months: Annotated[Count, Field(le=600)]
    cancellation: _Cancellation
    delay: _Delay

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        # A misspelt kind would otherwise be a new one, and leave the intended value as it was.
        for key, other in (*((key, "ko") for key in _BY_KIND), ("ko", "kp"), ("free_h", "free_years")):
            if stray := [kind for kind in getattr(self, key) if kind not in getattr(self, other)]:
                raise ValueError(f"{key} has the kind {quoted(stray[0])}, which {other} lacks")
        if self.min_duration_min > self.full_rate_min:
            raise ValueError("min_duration_min is above full_rate_min")
        return self

    @property
    def terms(self) -> Terms:
        caps, overrun, delay = self.caps, self.overrun, self.delay
        wait = 1440 * self.suspension.days if self.suspension.enabled else math.inf
        return Terms(
            min_duration_min=self.min_duration_min,
            full_rate_min=self.full_rate_min,
            urgent_ko=self.urgent_ko,
            restriction_factor=self.restriction_factor,
            overrun=(overrun.first_factor, overrun.first_min, overrun.later_factor),
            forced_free_min=60 * self.yearly_free_h.forced,
            scheduled_free_min=60 * self.yearly_free_h.scheduled,
            grace_months=self.grace_months,
            cancellation_share=self.cancellation.share,
            cancellation_notice_days=self.cancellation.notice_days,
            delay=(delay.full_days, delay.last_day, delay.later_share),
            delay_instalments=delay.instalments,
            caps=Caps(caps.monthly, caps.function_year, caps.concession_year, caps.keep_carrying, wait),
        )


def read_rules(rule: Rule, source: StudyFile, reading: Reading) -> RuleSet[Values]:
    return read_rule_set(
        Values,
        "transmission",
        rule.rule_set or DEFAULT_RULE_SET,
        source,
        reading,
        name_key=("rule", "rule_set"),
        overrides=rule.values,
        overrides_key=("rule", "values"),
    )


def in_use(rules: RuleSet[Values], tables: Iterable[Table], *, events: bool) -> RuleSet[Values]:
    """The set with only the entries that this study can rest on, so that its cautions are worth reading."""
    used = {
        (key, plain_name(kind))
        for table in tables
        for key in _BY_KIND
        for kind in (table["kind"][np.isnan(table[key])] if key in table.columns else table["kind"])
    }

    def needed(key: str) -> bool:
        head, _, kind = key.partition(".")
        return (head, plain_name(kind)) in used if head in _BY_KIND else events or head not in _FOR_EVENTS

    return replace(rules, entries=tuple(e for e in rules.entries if needed(e.key) or e.status == "study"))


def function_columns(order: DateOrder | None) -> list[Column]:
    """What today's rule reads of a function, besides its id, kind and revenue."""
    numbers = (Column(name, "number", most=1e6) for name in ("ko", "kp", "frequency_standard"))
    return [Column("concession"), Column("in_service", "time", date_order=order), *numbers]


def functions_of(table: Table, id_column: str, values: Values) -> Functions:
    """A row's own factors come first, then those of its kind."""
    known = {plain_name(kind): kind for kind in values.ko}
    kinds = [known.get(plain_name(kind), "") for kind in table["kind"]]

    def value(key: str, otherwise: float = math.nan) -> np.ndarray:
        of_kind = np.array([getattr(values, key).get(kind, otherwise) for kind in kinds], float)
        return np.where(np.isnan(table[key]), of_kind, table[key]) if key in table.columns else of_kind

    for row, kind in enumerate(table["kind"]):
        if kind and not kinds[row]:
            hint = table.reading.suggest(kind, values.ko) or f"; it has {', '.join(values.ko)}"
            table.reject(row, "kind", f"the rule set has no kind {quoted(kind)}{hint}")
    for key in ("ko", "kp"):
        table.require(key, table["kind"] == "", "give the factors ko and kp, or a kind of function")
    if (table["concession"] != "").any():
        for blank in np.flatnonzero(table["concession"] == ""):
            table.reject(blank, "concession", "is empty; name the concession on every row, or on none")
    return Functions(
        ids=table[id_column],
        concessions=table["concession"],
        revenue=table["annual_revenue_brl"],
        ko=value("ko"),
        kp=value("kp"),
        free_h=value("free_h", 0.0),
        free_years=value("free_years", 1.0),
        frequency_standard=value("frequency_standard"),
        in_service=table["in_service"],
    )


def tariff_and_regime(functions: Functions, restricted_h: np.ndarray, values: Values) -> tuple[Tariff, Regime]:
    """For the long run, in which each year has an equal part of the free maintenance hours."""
    tariff = Tariff(
        kf=functions.ko,
        k_tail=functions.kp,
        kp=functions.kp,
        min_duration_min=values.min_duration_min,
        full_rate_min=values.full_rate_min,
        free_h=functions.free_h / functions.free_years + values.yearly_free_h.scheduled,
        restricted_h=values.restriction_factor * np.nan_to_num(restricted_h),
        forced_free_min=values.terms.forced_free_min or None,
    )
    terms = values.terms
    return tariff, Regime(terms.caps, functions.concession, functions.frequency_standard, terms.forced_free_min)
