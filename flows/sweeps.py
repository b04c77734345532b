"""Any kind of study, run once as written and once for each of its variants."""

import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from gridrisk.flows.context import Context
from gridrisk.flows.registry import StudyKind
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.store import start_group, update_attributes
from gridrisk.tasks.sweeps import SweptInputs, combine, describe_variants, read_variants


def _flow(kind: StudyKind, inputs: SweptInputs, run: Context) -> Answer:
    base, answers, seconds = kind.flow(inputs.base, run), [], []
    start_group(run.store / "variants", {})
    for variant in inputs.variants:
        start_group(run.store / variant.group, {"variant": variant.name})
        with tempfile.TemporaryDirectory() as scratch:  # a kind's extra files are kept for the base alone
            label = ", ".join(filter(None, [run.label, variant.name]))
            own = replace(run, folder=Path(scratch), store=run.store / variant.group, label=label)
            start = time.perf_counter()
            answers.append(kind.flow(variant.inputs, own))
            seconds.append(round(time.perf_counter() - start, 3))
    update_attributes(run.store, {"variants": {variant.name: variant.group for variant in inputs.variants}})
    if not answers:
        return base
    failures = dict.fromkeys(problem for answer in (base, *answers) for problem in answer.failures)
    return replace(run.step("compare variants", combine, inputs, base, answers, seconds), failures=tuple(failures))


def swept(kind: StudyKind) -> StudyKind:
    return StudyKind(
        partial(read_variants, kind.read),
        lambda inputs: describe_variants(inputs, kind.describe(inputs.base)),
        partial(_flow, kind),
        kind.files,
    )
