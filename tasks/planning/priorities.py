"""Ranking works by each criterion and by weighted utility, and saying which fit the budget."""

from collections.abc import Sequence

import numpy as np

from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.planning.ranking import places, utility
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.planning.comparison import joined
from gridrisk.tasks.planning.glossary import CASE, Glossary
from gridrisk.tasks.planning.study import CRITERIA, PlanningStudy
from gridrisk.tasks.planning.valuation import Values
from gridrisk.tasks.report.document import Field, Section, Table, heading
from gridrisk.tasks.text import Text


def rank(
    names: Sequence[str],
    gains: dict[str, np.ndarray],
    before: dict[str, np.ndarray],
    investment: np.ndarray,
    chosen: Sequence[str] | None,
    study: PlanningStudy,
) -> Part:
    """`gains` are in the set's indices, and `before` is the part of those due to the feeders that each works on."""
    g, weights = Glossary(study.currency), study.ranking.weights
    merits = {"ens_gain": gains.get("ens", np.full(len(names), np.nan)), "investment": -investment}
    for index in ("saidi", "saifi"):
        merits |= {f"{index}_gain": gains[index], f"{index}_gain_pct": divide(100 * gains[index], before[index])}
        free = np.where((investment == 0) & (gains[index] != 0), np.copysign(np.inf, gains[index]), np.nan)
        merits[f"{index}_gain_per_million"] = np.where(investment == 0, free, divide(1e6 * gains[index], investment))
    merits = {name: merits[name] for name in CRITERIA} | ({"utility": utility(merits, weights)} if weights else {})
    values: Values = {
        name: np.where(np.isinf(own), np.nan, own) for name, own in merits.items() if name != "investment"
    }
    ranks: Values = {f"{name}_rank": places(own) for name, own in merits.items()}
    flags: Values = {} if chosen is None else {"selected": np.array([float(name in chosen) for name in names])}

    caption: Text | str = ""
    if weights:
        terms = [Text("{} × {}", "{} × {}").format(weight, heading(g[name])) for name, weight in weights.items()]
        caption = Text("The score weighs: ", "A nota pondera: ") + joined(terms) + "."
    tables = [
        Table(
            Text("Criteria", "Critérios"),
            [Field(CASE, names), *g.fields({"investment": investment} | values | flags)],
            caption,
        ),
        Table(Text("Places by criterion", "Posições por critério"), [Field(CASE, names), *g.fields(ranks)]),
    ]
    part = Part(g.by_case(names, values | ranks | flags), [Section(Text("Ranking", "Priorização"), [], [*tables])])
    for name in ["utility"] if weights else ["saidi_gain_per_million"]:
        if len(names) > 1 and not np.isnan(merits[name]).any():
            order = [names[k] for k in np.argsort(-merits[name], kind="stable")]
            part.answer.append(
                Text("{}, from the highest: {}.", "{}, em ordem decrescente: {}.").format(g[name].symbol, joined(order))
            )
    if chosen is not None:
        said_of = Text("For {} {}, the greatest gain in {} comes from {}.", "Com {} {}, o maior ganho de {} vem de {}.")
        none = Text(
            "No alternative that gains anything fits {} {}.", "Nenhuma alternativa que traga ganho cabe em {} {}."
        )
        symbol = g[study.ranking.select_by].symbol
        part.answer.append(
            (said_of if chosen else none).format(study.budget or 0.0, study.currency, symbol, joined(chosen))
        )
    return part
