"""What the parts of a calibration report are built from."""

from collections.abc import Sequence

import numpy as np

from gridrisk.reliability_core.calibration.moments import Fitted
from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.calibration import glossary as g
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.report.document import Field, Phrase, Table, heading, numbers
from gridrisk.tasks.text import Text

Values = dict[Index, Estimate | np.ndarray]
_NO_YES = (Text("no", "não"), Text("yes", "sim"))


def stacked(estimates: Sequence[Estimate]) -> Estimate:
    return Estimate(*np.array(estimates, float).T)


def factor_values(name: str, fitted: Fitted) -> Values:
    low, high = g.interval(name)
    return {g.factor(name): Estimate(fitted.value, fitted.std_error), low: fitted.low, high: fitted.high}


def rough(values: np.ndarray) -> np.ndarray:
    """Three digits, for figures with no error of their own that would pretend to too much with five."""
    return np.array([float(f"{value:.3g}") for value in values])


def _field(index: Index, values: Estimate) -> Field:
    for ending, words in (("detected", _NO_YES), ("band", g.BANDS)):
        if index.name.endswith(ending):
            return Field(index.symbol, ["–" if np.isnan(value) else words[int(value)] for value in values.value])
    if index.name.endswith(("p_value", "p_adjusted", "_low", "_high", "dispersion")):
        return numbers(index.symbol, rough(values.value))
    return numbers(heading(index), values)


def table_of(title: Phrase, label: Phrase, scores: Scores, caption: Phrase = "", extra: Sequence[Field] = ()) -> Table:
    return Table(title, [Field(label, scores.ids), *(_field(i, scores[i]) for i in scores.values), *extra], caption)
