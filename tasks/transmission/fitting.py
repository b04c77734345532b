"""Fitting a study's outage log, and what the user must know about the fit."""

import math
from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.transmission import times
from gridrisk.reliability_core.transmission.assets import UP
from gridrisk.reliability_core.transmission.bootstrap import Evidence
from gridrisk.reliability_core.transmission.goodness import Testing
from gridrisk.reliability_core.transmission.history import (
    MISSING,
    OWN,
    VARIABLES,
    Choice,
    Fit,
    Fitting,
    choose_law,
    families,
    fit_assets,
    record,
)
from gridrisk.tasks.problems import InputError, Problem, listing
from gridrisk.tasks.reading.grids import plain_name
from gridrisk.tasks.reading.tables import Table
from gridrisk.tasks.text import Text
from gridrisk.tasks.transmission.asset_tables import BASES, PREFIXES, borrowed_note
from gridrisk.tasks.transmission.glossary import VARIABLE_NAMES, joined
from gridrisk.tasks.transmission.outage_log import Log
from gridrisk.tasks.transmission.study import History

_FEW = 10


@dataclass(frozen=True)
class Fitted:
    log: Log
    evidence: Evidence
    family_names: list[str]
    choices: list[list[Choice]]  # by family and variable
    fit: Fit

    @property
    def bases(self) -> np.ndarray:
        return np.array(BASES, object)[self.fit.basis]

    @property
    def years(self) -> float:
        return self.log.length_h / HOURS_PER_YEAR


def _families(assets: Table) -> tuple[list[str], np.ndarray]:
    """The column `family`, or else kind and voltage."""
    names: dict[str, str] = {}
    members = []
    for family, *parts in zip(assets["family"], assets["kind"], assets["voltage_kv"], strict=True):
        name = family or "_".join(filter(None, parts)) or "all"
        members.append(names.setdefault(plain_name(name), name))
    ordered = sorted(names.values())
    return ordered, np.array([ordered.index(name) for name in members])


def _options(history: History, log: Log) -> Fitting:
    tests = history.tests
    return Fitting(
        laws=tuple(times.CODES.get(getattr(history.laws, prefix)) for prefix in PREFIXES),
        least=history.min_values,
        small_sample=history.small_sample_sd,
        short_max_min=None if log.labelled else history.short_max_min,
        testing=Testing(tests.level, tests.subtract_fitted, tests.ks == "exact", tests.bins == "equal_width"),
    )


def _cautions(fitted: Fitted, ids: np.ndarray) -> list[Text]:
    cautions, rejected, untested = borrowed_note(ids, fitted.bases), [], []
    for family, choices in zip(fitted.family_names, fitted.choices, strict=True):
        for name, choice in zip(VARIABLE_NAMES, choices, strict=True):
            verdict = next((v for v in choice.verdicts if v.law[0] == choice.code), None)
            where = Text("{} ({})", "{} ({})").format(family, name)
            if verdict is None or math.isnan(verdict.chi2):
                untested += [where] * bool(choice.values.size)
            elif not verdict.accepted:
                rejected.append(where)
    if rejected:
        note = Text(
            "The law in use fails a test of fit for: {}.", "A lei em uso falha em um teste de aderência em: {}."
        )
        cautions.append(note.format(joined(rejected)))
    if untested:
        note = Text("Too few outages to test the law of: {}.", "Poucos desligamentos para testar a lei de: {}.")
        cautions.append(note.format(joined(untested)))
    sizes = np.array([[values.size for values in each.ended] for each in fitted.evidence.records])
    if (thin := ((fitted.fit.basis == OWN) & (sizes < _FEW)).any(axis=1)).any():
        note = Text(
            "{} [asset has|assets have] a law fitted to fewer than {} values, which can be far off: {}. "
            "history.min_values makes such assets use their family's law.",
            "{} [ativo tem|ativos têm] uma lei ajustada a menos de {} valores, que pode errar muito: {}. "
            "history.min_values faz esses ativos usarem a lei da família.",
        )
        cautions.append(note.format(thin.sum(), _FEW, listing(ids[thin])))
    if not fitted.log.closed:
        cautions.append(
            Text(
                "The time in service since each asset's last outage is not used, so failure rates come out high. "
                "Give history.end to use it.",
                "O tempo em serviço desde o último desligamento de cada ativo não é usado, então as taxas de falha "
                "saem altas. Informe history.end para usá-lo.",
            )
        )
    return cautions


def fit_log(log: Log, history: History, assets: Table, file: str) -> Fitted:
    """Raises `InputError` if the whole log is too short for some law."""
    end = log.length_h if log.closed else math.nan
    records = tuple(record(log.start_h[rows], log.minutes[rows], log.short[rows], end) for rows in log.rows_by_asset())
    (names, family), options = _families(assets), _options(history, log)
    choices = [[choose_law(pool, variable, options) for variable in VARIABLES] for pool in families(records, family)]
    codes = np.array([[choice.code for choice in each] for each in choices])
    fit = fit_assets(records, family, codes, options)
    for variable in np.flatnonzero((fit.basis == MISSING).any(axis=0)):
        way = "" if variable == UP else "; or class them otherwise, by history.short_max_min or the column outage_class"
        cause = f"no law can be fitted to the {VARIABLE_NAMES[variable].en}: it takes two clearly different values{way}"
        raise InputError(Problem(cause, file))
    fitted = Fitted(log, Evidence(records, family, codes, options), names, choices, fit)
    assets.reading.warnings.extend(_cautions(fitted, assets["asset_id"]))
    return fitted
