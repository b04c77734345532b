"""The pipeline: imports and studies in a row, each using what those before it wrote."""

from dataclasses import replace
from functools import partial
from typing import Any

from gridrisk.flows.context import Context
from gridrisk.flows.registry import StudyKind, kind_of
from gridrisk.flows.runner import run_within
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.pipeline.inputs import PipelineInputs, Places, Step, read_inputs
from gridrisk.tasks.pipeline.report import compose, describe
from gridrisk.tasks.pipeline.steps import Done, recall, run_import, seal_of, sealed
from gridrisk.tasks.pipeline.study import NETWORK, NETWORKS, STEPS
from gridrisk.tasks.problems import InputError
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.settings import Inputs


def _read(source: StudyFile) -> Inputs:
    if (kind := kind_of(source)).flow is pipeline:
        raise InputError(source.problem(("study",), "a step cannot be a pipeline"))
    return kind.read(source)


def _study(step: Step, places: Places, run: Context) -> Done:
    source, place = step.study_file(places), f"{STEPS}/{step.name}"
    kind, inputs = kind_of(source), run.step(f"read inputs ({place})", _read, source)
    name, seal = inputs.study.study, seal_of(step, inputs)
    if done := recall(step, name, seal, run.folder / place, run.out / place):
        return run.step(f"keep unchanged ({place})", lambda: done)

    def flow(inputs: Any, own: Context) -> Answer:
        return sealed(kind.flow(inputs, own), seal, own.folder, kind.files)

    answer = run_within(run, place, replace(kind, flow=flow), inputs)
    # Read back, so that the pipeline's files are the same whether a step ran or was kept.
    return recall(step, name, seal, run.folder / place, run.out / place, "ran") or Done(step, name, "ran", answer)


def pipeline(inputs: PipelineInputs, run: Context) -> Answer:
    places: Places = {}
    finished = []
    for step in inputs.steps:
        place = f"{STEPS}/{step.name}"
        if lacking := step.lacking(places):
            finished.append(Done(step, step.kind, "left out", lacking=lacking))
            continue
        if step.kind == "import":
            job = step.import_job(places), run.folder / place, run.store, inputs.study.language
            finished.append(run.step(f"import ({place})", run_import, step, *job))
        else:
            finished.append(_study(step, places, run))
        places[step.name] = folder = run.folder / place
        if (network := folder / NETWORKS.get(finished[-1].kind, NETWORK)).is_dir():
            places[NETWORK] = network
    return run.step("compose report", compose, inputs, finished)


KIND = StudyKind(partial(read_inputs, _read), describe, pipeline, (STEPS,))
