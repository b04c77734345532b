"""What a distribution report says first, of one network or of many."""

import numpy as np

from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.study import DistributionStudy
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.report.document import Figure, unit_text
from gridrisk.tasks.text import Text, figure_text

METHODS = {"analytical": Text("analytical", "analítico"), "monte_carlo": Text("simulated", "simulado")}


def is_shown(scores: Scores, index: Index) -> bool:
    """Whether an index has anything to say: it is defined somewhere and, for MAIFI, not all zero."""
    if index not in scores.values:
        return False
    values = scores[index].value
    return bool(np.nan_to_num(values).any() if index is g.MAIFI else np.isfinite(values).any())


def summary_sentence(study: DistributionStudy, system: Scores) -> Text:
    def said(index: Index) -> Text:
        return figure_text(*system[index].take(0))

    if not is_shown(system, g.SAIDI):
        return Text("The network has no customers.", "A rede não tem clientes.")
    text = Text(
        "The average customer loses supply {} times a year, for {} hours in all.",
        "Em média, cada cliente fica sem energia {} vezes por ano, somando {} horas.",
    ).format(said(g.SAIFI), said(g.SAIDI))
    for level in [level for level in study.risk.quantiles if level > 0.5][:1]:
        if (index := g.quantile(g.SAIDI, level)) in system.values:
            bad = Text(" One year in {} passes {} hours.", " Um ano em cada {} passa de {} horas.")
            text += bad.format(1 / (1 - level), said(index))
    return text


def headline_figures(system: Scores, first: Scores) -> list[Figure]:
    """The system's indices, each with the `first` method's value beside it if that is the analytical one."""
    figures = []
    for index in (g.SAIFI, g.SAIDI, g.CAIDI, g.ASAI, g.ENS, g.LOLC, g.MAIFI):
        if is_shown(system, index):
            note = METHODS[system.method]
            if first.method != system.method:
                note = METHODS["analytical"] + ": " + figure_text(first[index].value[0])
            value, error = system[index].take(0)
            figures.append(Figure(index.symbol, value, error, unit_text(index.unit), note))
    return figures
