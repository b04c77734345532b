"""The history study: what an interruption log says that DEC, FEC and the failure rates were."""

from gridrisk.flows.context import Context
from gridrisk.flows.registry import StudyKind
from gridrisk.tasks.history.description import describe
from gridrisk.tasks.history.inputs import HistoryInputs, read_inputs
from gridrisk.tasks.history.report import compose
from gridrisk.tasks.history.results import OBSERVED, summarise, write_observed
from gridrisk.tasks.outputs import Answer


def history(inputs: HistoryInputs, run: Context) -> Answer:
    record = run.step("summarise", summarise, inputs)
    run.step("write observed.csv", write_observed, inputs, record, run.folder)
    return run.step("compose report", compose, inputs, record)


KIND = StudyKind(read_inputs, describe, history, (OBSERVED,))
