"""Any kind of study, run once as written and once for each of its variants."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridrisk.flows.context import Context, Result
from gridrisk.flows.registry import StudyKind
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.store import start_group, update_attributes
from gridrisk.tasks.sweeps import SweptInputs, Variant, combine, describe_variants, read_variants

if TYPE_CHECKING:
    from distributed import Client


class _VariantContext(Context):
    """The same run and cluster, with a group of the store and a folder to itself."""

    def __init__(self, run: Context, variant: Variant, folder: Path) -> None:
        vars(self).update(vars(run), folder=folder)
        self.run, self.variant = run, variant

    @property
    def store(self) -> Path:
        return self.run.store / self.variant.group

    @property
    def client(self) -> "Client":
        return self.run.client

    def step(self, name: str, function: Callable[..., Result], *arguments: Any) -> Result:
        return self.run.step(f"{name} ({self.variant.name})", function, *arguments)


def _flow(kind: StudyKind, inputs: SweptInputs, run: Context) -> Answer:
    base, answers = kind.flow(inputs.base, run), []
    start_group(run.store / "variants", {})
    for variant in inputs.variants:
        start_group(run.store / variant.group, {"variant": variant.name})
        with tempfile.TemporaryDirectory() as scratch:  # a kind's extra files are kept for the base alone
            answers.append(kind.flow(variant.inputs, _VariantContext(run, variant, Path(scratch))))
    update_attributes(run.store, {"variants": {variant.name: variant.group for variant in inputs.variants}})
    return run.step("compare variants", combine, inputs, base, answers) if answers else base


def swept(kind: StudyKind) -> StudyKind:
    return StudyKind(
        partial(read_variants, kind.read),
        lambda inputs: describe_variants(inputs, kind.describe(inputs.base)),
        partial(_flow, kind),
        kind.files,
    )
