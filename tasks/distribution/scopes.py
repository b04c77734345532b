"""One method's results at the three scopes of a network."""

from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.distribution.inputs import DistributionInputs
from gridrisk.tasks.indices import Index, Scores

Values = dict[Index, Estimate | np.ndarray]


class Evaluation(NamedTuple):
    system: Scores
    feeders: Scores
    load_points: Scores


def evaluation(method: str, inputs: DistributionInputs, point: Values, group: Values) -> Evaluation:
    """`group` has a value per feeder and a last one for the system."""

    def part(columns: slice) -> Values:
        return {i: v.take(columns) if isinstance(v, Estimate) else v[columns] for i, v in group.items()}

    return Evaluation(
        Scores(method, "system", [""], part(slice(-1, None))),
        Scores(method, "feeder", inputs.groups.names, part(slice(-1))),
        Scores(method, "load_point", inputs.network.load_points.ids, point),
    )
