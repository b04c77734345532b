"""The answer that a report opens with."""

from collections.abc import Sequence

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.planning.glossary import Glossary
from gridrisk.tasks.planning.study import ALL_WORKS, OPTIMUM, SELECTED
from gridrisk.tasks.planning.valuation import Values, plain
from gridrisk.tasks.report.document import Figure, unit_text
from gridrisk.tasks.text import Text, figure_text

_TITLES = {
    OPTIMUM: Text("With the best plan found", "Com o melhor plano encontrado"),
    SELECTED: Text("With the works selected", "Com as obras selecionadas"),
    ALL_WORKS: Text("With all the works", "Com todas as obras"),
}


def headline(names: Sequence[str], values: Values, featured: str, g: Glossary) -> Part:
    """One case against the base, which is the first."""
    k, part = names.index(featured), Part()
    (saidi, saifi) = (plain(values[index])[[0, k]] for index in ("saidi", "saifi"))
    cost = plain(values["investment"])[k]
    said = Text(
        "As it stands, SAIDI is {} h and SAIFI is {} a year.", "Como está, o DEC é de {} h e o FEC de {} por ano."
    )
    said = said.format(saidi[0], saifi[0])
    if k:
        said = Text(
            "{}, SAIDI goes from {} to {} h a year and SAIFI from {} to {}",
            "{}, o DEC vai de {} para {} h por ano e o FEC de {} para {}",
        ).format(_TITLES.get(featured, Text("With {}", "Com {}").format(featured)), *saidi, *saifi)
        said += "." if np.isnan(cost) else Text(", for {} {}.", ", por {} {}.").format(cost, g.currency)
    part.answer.append(said)
    for name in ("saidi", "saifi", "ens", "compensation", *(("investment", "npv") if k else ())):
        if name in values and np.isfinite(plain(values[name])[k]):
            own, note = values[name], Text("", "")
            error = own.std_error if isinstance(own, Estimate) else [None] * len(names)
            if k and name not in ("investment", "npv"):
                note = Text("base: {}", "base: {}").format(figure_text(plain(own)[0], error[0]))
            part.figures.append(Figure(g[name].symbol, plain(own)[k], error[k], unit_text(g[name].unit), note))
    return part
