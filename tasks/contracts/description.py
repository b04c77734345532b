"""Contracts in words and tables: what `check` prints and the report's assumptions."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from gridrisk.reliability_core.contracts.accounts import alike
from gridrisk.reliability_core.contracts.compensation import CompensationTerms
from gridrisk.reliability_core.contracts.incentives import INDICES, IncentiveTerms
from gridrisk.reliability_core.contracts.months import LIMITS
from gridrisk.reliability_core.estimates import divide
from gridrisk.tasks.contracts.inputs import ContractInput
from gridrisk.tasks.report.document import Field, Phrase, Table, numbers
from gridrisk.tasks.rule_sets import STATUS, RuleValue
from gridrisk.tasks.text import Text, figure_text

_STORMS = {
    "count": Text("interruptions in storms count like any other", "interrupções em tempestades contam como as demais"),
    "excuse": Text("faults that begin in a storm are excused", "faltas iniciadas em tempestade são expurgadas"),
    "reclassify": Text(
        "faults that begin in a storm go to DICRI, or to DISE in an emergency",
        "faltas iniciadas em tempestade vão para o DICRI, ou para o DISE em emergência",
    ),
    "thresholds": Text(
        "a day with too many faults goes to DICRI, and a storm with too many customer-hours to DISE",
        "um dia com faltas demais vai para o DICRI, e uma tempestade com CHI acima do limite para o DISE",
    ),
}
_LIMIT_NAMES: dict[str, Phrase] = {
    "dic": Text("DIC (h/month)", "DIC (h/mês)"),
    "fic": Text("FIC (1/month)", "FIC (1/mês)"),
    "dmic": "DMIC (h)",
    "dicri": "DICRI (h)",
    "dise": "DISE (h)",
    "dic_quarter": Text("DIC (h/quarter)", "DIC (h/trimestre)"),
    "fic_quarter": Text("FIC (1/quarter)", "FIC (1/trimestre)"),
    "dic_year": Text("DIC (h/yr)", "DIC (h/ano)"),
    "fic_year": Text("FIC (1/yr)", "FIC (1/ano)"),
}


def titled(name: str, title: Text) -> Text:
    return Text("{}: {}", "{}: {}").format(name, title)


def _shown(value: Any) -> Phrase:
    if isinstance(value, list):
        return Text(*["[" + "; ".join(["{}"] * len(value)) + "]"] * 2).format(*map(_shown, value))
    return "–" if value is None else value if isinstance(value, str) else figure_text(value)


def _span(values: np.ndarray) -> Text:
    return (
        figure_text(values[0])
        if np.ptp(values) == 0
        else Text("{} to {}", "{} a {}").format(values.min(), values.max())
    )


def _own_terms(contract: ContractInput) -> list[tuple[str, Phrase]]:
    """What the study gives beside the rule set's values."""
    keys, terms = contract.keys, contract.terms
    rows: list[tuple[str, Phrase]] = [("rule", keys.rule)]
    if isinstance(terms, CompensationTerms):
        return [*rows, ("storms", _STORMS[terms.storms])]
    rows.append(("storms", _STORMS[keys.storms or "count"]))
    if terms.curves is None or contract.rule_set.values.curve_axis == "standard":
        rows += [(f"standards.{index}", _span(terms.standards[:, INDICES.index(index)])) for index in terms.settled]
    if keys.price_per_kwh is not None:
        rows.append(("price_per_kwh", figure_text(keys.price_per_kwh) + f" {keys.money}"))
    if keys.load_points:
        text = Text(
            "{}, which comes first; bonus_factor {}, penalty_factor {}",
            "{}, que prevalece; bonus_factor {}, penalty_factor {}",
        )
        rows.append(
            ("load_points", text.format(keys.load_points, _span(terms.bonus_factor), _span(terms.penalty_factor)))
        )
    return rows


def _rule_rows(entries: Sequence[RuleValue]) -> Iterator[tuple[Phrase, ...]]:
    """A row for each value that is given, or for a group of them with one source, as kei by voltage."""
    given = (entry for entry in entries if entry.value not in (None, []))
    for (head, status, source), group in groupby(given, lambda e: (e.key.split(".")[0], e.status, e.source)):
        shown = Text("", "")
        for entry in group:
            shown += Text("{}{} {}", "{}{} {}").format(
                "; " if shown.en else "", entry.key.partition(".")[2], _shown(entry.value)
            )
        yield head, Text(shown.en.strip(), shown.pt.strip()), STATUS[status], source


def _terms_table(contract: ContractInput) -> Table:
    rows: list[tuple[Phrase, ...]] = [(key, value, STATUS["study"], "") for key, value in _own_terms(contract)]
    rows += _rule_rows(contract.rule_set.entries)
    headers = Text("Term", "Termo"), Text("Value", "Valor"), Text("Standing", "Situação"), Text("Source", "Fonte")
    fields = [Field(header, column) for header, column in zip(headers, zip(*rows, strict=True), strict=True)]
    return Table(titled(contract.keys.name, Text("terms", "termos")), fields, contract.rule_set.caution)


def _limits_table(contract: ContractInput, terms: CompensationTerms) -> Table:
    rows = terms.customers
    leaders, which = alike(terms.sets.of[rows.load_point], rows.rates, rows.limits)
    count = np.bincount(which, rows.count)
    fields = [
        Field(Text("Set", "Conjunto"), [terms.sets.names[k] for k in terms.sets.of[rows.load_point[leaders]]]),
        numbers("kei1", rows.rates[leaders, 0] * contract.rule_set.values.month_h),
        numbers(Text("Customers", "Clientes"), count),
        numbers(
            Text("Mean VRC ({})", "VRC médio ({})").format(contract.keys.money),
            divide(np.bincount(which, rows.count * rows.vrc), count),
        ),
    ]
    for key, limits in zip(LIMITS, rows.limits[leaders].T, strict=True):
        fields += [numbers(_LIMIT_NAMES[key], limits)] if np.isfinite(limits).any() else []
    return Table(titled(contract.keys.name, Text("limits", "limites")), fields)


def describe_contracts(contracts: Sequence[ContractInput]) -> list[Table]:
    tables = []
    for contract in contracts:
        tables.append(_terms_table(contract))
        if not isinstance(contract.terms, IncentiveTerms):
            tables.append(_limits_table(contract, contract.terms))
    return tables
