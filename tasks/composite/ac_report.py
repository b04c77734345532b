"""What the AC network adds to the DC model, in the report."""

from typing import Any

import numpy as np

from gridrisk.reliability_core.composite.ac_correction import CAUSES
from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.composite import glossary as g
from gridrisk.tasks.composite.scores import Scored
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.report.document import Chart, Field, Plot, Section, Table, heading, numbers
from gridrisk.tasks.report.plots import BLUE, axis
from gridrisk.tasks.text import Text, figure_text

_ANSWER = Text(
    "The AC network adds {} MWh a year to the lossless DC model: {} by losses, {} by voltage and {} by overload.",
    "A rede CA acrescenta {} MWh por ano ao modelo CC sem perdas: {} por perdas, {} por tensão e {} por sobrecarga.",
)
_HOW = Text(
    "Limits are added to the lossless DC model in turn: each state's true losses, then the limits on voltage and "
    "reactive power, then ratings in MVA. These figures come from a sample of their own.",
    "Os limites são acrescentados um a um ao modelo CC sem perdas: as perdas de cada estado, depois os limites de "
    "tensão e de potência reativa e, por fim, as capacidades em MVA. Estes valores vêm de uma amostra própria.",
)


def ac_part(run: Scored) -> Part:
    added = {
        index: Estimate(*np.array([run[g.added_by(index, cause)] for cause in CAUSES]).T) for index in (g.EENS, g.LOLE)
    }
    names, plots = [g.CAUSES[cause] for cause in CAUSES], []
    for index, (value, error) in added.items():
        bars: dict[str, Any] = {"type": "bar", "x": names[:-1], "y": value[:-1], "marker": {"color": BLUE}}
        plots.append(
            Plot([bars | {"error_y": {"array": 2 * error[:-1]}}], {"yaxis": axis(heading(index))}, (index.symbol,))
        )
    fields = [Field(Text("Cause", "Causa"), names), *(numbers(heading(index), found) for index, found in added.items())]
    exhibits: list[Table | Chart] = [
        Table(Text("What AC adds to DC", "O que CA acrescenta a CC"), fields, run.label + "."),
        Chart(
            Text("By cause", "Por causa"),
            plots,
            Text("Bars are two standard errors.", "As barras são dois erros-padrão."),
        ),
    ]
    stated = (figure_text(*run[g.added_by(g.EENS, cause)]) for cause in ("total", "losses", "voltage", "overload"))
    return Part(
        answer=[_ANSWER.format(*stated)], sections=[Section(Text("The AC network", "A rede CA"), [_HOW], exhibits)]
    )
