"""Everything a transmission study reads, checked and ready to compute from."""

from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.transmission.alternatives import Alternatives
from gridrisk.reliability_core.transmission.assets import Assets, Tariff
from gridrisk.reliability_core.transmission.capped import Regime
from gridrisk.reliability_core.transmission.outages import SPAN_YEARS
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.problems import InputError
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Table, read_table
from gridrisk.tasks.rule_sets import RuleSet
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.text import Text
from gridrisk.tasks.transmission import asset_tables as a
from gridrisk.tasks.transmission import rule_today as today
from gridrisk.tasks.transmission.event_tables import Claims, read_claims, read_functions
from gridrisk.tasks.transmission.fitting import Fitted, fit_log
from gridrisk.tasks.transmission.maintenance import read_alternatives, read_scheduled_hours, without_blanks
from gridrisk.tasks.transmission.outage_log import read_log
from gridrisk.tasks.transmission.rule_2001 import BASE, Variant, read_variants
from gridrisk.tasks.transmission.study import TransmissionStudy, Variants

_RULE_2001 = Text(
    "The rule is that of 2001 (preset {}), which is no longer in force; preset today is the current one.",
    "A regra é a de 2001 (preset {}), que não está mais em vigor; preset today é a atual.",
)
_NO_TAIL = Text(
    " It charges nothing after the fifth hour of an outage, as the published results imply; the contract did.",
    " Ela nada cobra após a quinta hora de um desligamento, como indicam os resultados publicados; o contrato cobrava.",
)
_ONE_CONCESSION = Text(
    "No concession is named, so these functions are taken to be a whole one. If it has others, its 12-month cap is "
    "higher than here, and so may be the penalty.",
    "Nenhuma concessão foi indicada, então estas funções são tomadas como uma concessão inteira. Se ela tem outras, "
    "seu limite de 12 meses é maior que o daqui, e a parcela variável também pode ser.",
)
_TODAY_ONLY = ("rule_set", "values")


@dataclass(frozen=True)
class Portfolio:
    """The assets whose future is studied, and the cases under which they are priced: the first is the base."""

    assets: Assets
    labels: dict[str, np.ndarray]  # the assets table's columns, other than laws, that have something in them
    variants: tuple[Variant, ...]
    regime: Regime | None
    fitted: Fitted | None
    alternatives: Alternatives | None

    @property
    def tariff(self) -> Tariff:
        return self.variants[0].tariff

    @property
    def revenue(self) -> float:
        return float(self.assets.revenue.sum())

    @property
    def names(self) -> np.ndarray:
        """A name for people, told apart from every other."""
        given, ids = self.labels.get("name", self.assets.ids), self.assets.ids
        return given if all(given) else ids


@dataclass(frozen=True)
class TransmissionInputs(Inputs):
    study: TransmissionStudy
    portfolio: Portfolio | None
    rules: RuleSet[today.Values] | None
    claims: Claims | None


def _check_keys(study: TransmissionStudy, source: StudyFile) -> None:
    """Refuse keys that would otherwise be ignored."""
    faults: list[tuple[tuple[str, ...], str]] = []
    stated = [key for key in study.rule.model_dump(exclude_none=True) if key != "preset"]
    if study.preset == "today":
        cause = "belongs to the 2001 rule; change today's by rule.values, or by the columns ko and kp"
        faults += [(("rule", key), cause) for key in stated if key not in _TODAY_ONLY]
        if study.variants != Variants():
            faults.append((("variants",), "are of the 2001 rule; vary today's with sweep or scenarios"))
    else:
        faults += [(("rule", key), "needs preset: today") for key in stated if key in _TODAY_ONLY]
        if study.settlement:
            faults.append((("settlement",), "needs rule.preset: today"))
    if study.assets is None and not (study.settlement and study.settlement.functions):
        faults.append((("assets",), "this key is required, unless the study is a settlement with its own functions"))
    elif study.assets is None:
        faults += [
            ((key,), "needs assets") for key in ("scheduled_hours", "history", "alternatives") if getattr(study, key)
        ]
    elif "monte_carlo" in study.methods and study.simulation.stopping.most < 2 * SPAN_YEARS:
        faults.append((("simulation",), f"errors need at least {2 * SPAN_YEARS} years, as years are correlated"))
    if faults:
        raise InputError(*(source.problem(*fault) for fault in faults))


def _read_assets(study: TransmissionStudy, file: str, source: StudyFile, reading: Reading) -> Table:
    columns = [*a.LABEL_COLUMNS, a.RESTRICTED, *today.function_columns(study.date_order)]
    table = read_table(source.path(file), [*columns, *a.law_columns(required=study.history is None)], reading)
    if table is None:
        raise InputError(*reading.problems)
    a.check_earners(table, "asset_id")
    table.reject_duplicates("name")
    a.note_origins(table)
    unused = {"short_fraction"} if study.history else set()
    unused |= set() if study.preset == "today" else {"ko", "kp", "frequency_standard", a.RESTRICTED.name}
    if idle := sorted(unused & table.present):
        note = Text(
            "The assets' column {} is not used: laws come from the history if there is one, and the 2001 rule takes "
            "its factors from the study.",
            "A coluna {} dos ativos não é usada: as leis vêm do histórico, se houver, e a regra de 2001 toma seus "
            "fatores do estudo.",
        )
        reading.warnings.append(note.format(", ".join(idle)))
    return table


def _labels(table: Table, study: TransmissionStudy) -> dict[str, np.ndarray]:
    columns = (*a.LABEL_COLUMNS, a.RESTRICTED, *today.function_columns(study.date_order))
    return {column.name: table[column.name] for column in columns if column.name in table.present}


def _read_portfolio(
    study: TransmissionStudy, table: Table, values: today.Values | None, source: StudyFile
) -> Portfolio:
    reading, ids, hours, fitted, regime = table.reading, table["asset_id"], table[a.SCHEDULED.name], None, None
    if study.scheduled_hours:
        hours = read_scheduled_hours(source.path(study.scheduled_hours), table)
    if values is None:
        variants = read_variants(study, source)
    else:
        functions = today.functions_of(table, "asset_id", values)
        tariff, regime = today.tariff_and_regime(functions, table[a.RESTRICTED.name], values)
        variants = (Variant(BASE, tariff),)
    if study.history:
        log = read_log(study, study.history, table, source)
        fitted = fit_log(log, study.history, table, str(source.path(study.history.outages)))
        share, laws = fitted.fit.short_fraction, fitted.fit.laws
        if log.scheduled_h.any():
            hours = np.where(np.isnan(hours), log.scheduled_h / fitted.years, hours)
    else:
        share, laws = table["short_fraction"], a.read_laws(table)
        reading.warnings += a.borrowed_note(ids, np.column_stack([table[f"{p}_basis"] for p in a.PREFIXES]))
    assets = Assets(ids, table[a.REVENUE.name], share, laws, without_blanks(hours, table))
    if not reading.problems:
        a.check_rates(table, assets)
    priced = study.variants.kf_over_kp or any(case.kp for case in study.variants.cases) or study.rule.kp
    if priced and not assets.scheduled_h.any():
        note = Text(
            "No asset has scheduled hours, so Kp changes nothing.",
            "Nenhum ativo tem horas programadas, então Kp nada muda.",
        )
        reading.warnings.append(note)
    alternatives = None
    if study.alternatives:
        alternatives = read_alternatives(source.path(study.alternatives), table, assets.scheduled_h)
    return Portfolio(assets, _labels(table, study), variants, regime, fitted, alternatives)


def _identity(
    study: TransmissionStudy, portfolio: Portfolio | None, values: today.Values | None, claims: Claims | None
) -> str:
    """How long to run, what the files are called and how the report is worded do not make a new study."""
    fitted = portfolio.fitted if portfolio else None
    return fingerprint(
        study="transmission",
        methods=sorted(set(study.methods)),
        risk=study.risk,
        seed=study.simulation.seed,
        portfolio=portfolio and (portfolio.assets, portfolio.variants, portfolio.regime, portfolio.alternatives),
        history=fitted and (fitted.log, fitted.evidence),
        values=values,
        claims=claims and (claims.functions, claims.events, str(claims.last_month)),
    )


def read_inputs(source: StudyFile) -> TransmissionInputs:
    """Raises `InputError` with every problem found. Writes nothing."""
    study, reading = source.validate(TransmissionStudy), Reading(hashes=dict(source.hashes))
    _check_keys(study, source)
    rules = today.read_rules(study.rule, source, reading) if study.preset == "today" else None
    values = rules.values if rules else None
    portfolio, claims, tables = None, None, []
    if study.assets:
        tables.append(_read_assets(study, study.assets, source, reading))
        portfolio = _read_portfolio(study, tables[0], values, source)
    if study.settlement and values:
        if file := study.settlement.functions:
            if (table := read_functions(study, file, source, reading)) is None:
                raise InputError(*reading.problems)
            tables.append(table)
        else:  # the assets are the functions, and their problems are already listed
            reading.raise_if_any()
        functions = today.functions_of(tables[-1], "function" if file else "asset_id", values)
        claims = read_claims(study, study.settlement, functions, tables[-1], values, source)
    reading.raise_if_any()

    if rules:
        rules = today.in_use(rules, tables, events=claims is not None)
        about_rule = rules.caution
        reading.warnings += [_ONE_CONCESSION] * any(not table["concession"][0] for table in tables)
    else:
        about_rule = _RULE_2001.format(study.preset)
        about_rule += _NO_TAIL if study.preset == "computed_2001" and study.rule.k_tail is None else ""
    return TransmissionInputs(
        study=study.model_copy(update={"rule": study.rule.model_copy(update={"preset": study.preset})}),
        name=source.name,
        fingerprint=_identity(study, portfolio, values, claims),
        hashes=reading.hashes,
        warnings=(about_rule, *reading.warnings),
        portfolio=portfolio,
        rules=rules,
        claims=claims,
    )
