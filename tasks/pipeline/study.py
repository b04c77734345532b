"""The keys of a pipeline, and the references by which its steps use its inputs and each other's results."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from gridrisk.tasks.problems import Problem
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.yaml_files import Key
from gridrisk.tasks.settings import Name, Settings, Several, Study, Words

STEPS, NETWORK = "steps", "network"  # the folder of the steps' results; the reference to the newest network
# Where each kind of step leaves a network.
NETWORKS = {"import": "network", "calibration": "calibrated_network", "planning": "planned_network"}
_REFERENCE = re.compile(r"\$\{([^}]*)\}")


class PipelineStudy(Study):
    inputs: dict[str, Any] = Field(default_factory=dict)
    steps: Annotated[tuple[dict[str, Any], ...], Field(min_length=1, max_length=100)]


class StepKeys(Settings):
    """Those that any step may have, besides its study's or its import's."""

    name: Name
    title: Words | None = None
    needs: Several[Name] = ()
    base: Name | None = Field(None, alias="from")


class Sources(Settings):
    source: Annotated[Several[Name], Field(min_length=1)]
    failure_data: Name | None = None


@dataclass(frozen=True)
class StepFile(StudyFile):
    """A step's keys as a study of their own. Problems point into the pipeline, or the file that the step is from."""

    pipeline: StudyFile | None = None
    place: int = 0

    def problem(self, key: Key, cause: str) -> Problem:
        assert self.pipeline is not None
        if key and key[:1] in self.lines and key[0] not in self.pipeline.values[STEPS][self.place]:
            return super().problem(key, cause)
        written: Any = self.pipeline.values[STEPS][self.place]
        for part in key:
            held = range(len(written)) if isinstance(written, list) else written if isinstance(written, dict) else ()
            if part in held:
                written = written[part]
            elif part != 0:  # one value may stand for a list of one
                break
            whole = _REFERENCE.fullmatch(written) if isinstance(written, str) else None
            if whole and (name := whole[1].strip()) in (self.pipeline.values.get("inputs") or ()):
                return self.pipeline.problem(("inputs", name), cause)  # where the value was written
        return self.pipeline.problem((STEPS, self.place, *key), cause)


def references(value: Any, key: Key = ()) -> Iterator[tuple[Key, str]]:
    """Each name in `${ }`, with the key that holds it."""
    if isinstance(value, dict | list | tuple):
        for part, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from references(inner, (*key, part))
    elif isinstance(value, str):
        yield from ((key, name.strip()) for name in _REFERENCE.findall(value))


def filled(value: Any, meaning: Callable[[str], Any]) -> Any:
    """A reference that is a whole value becomes what it means, of any type; in a longer text, it is written out."""
    if isinstance(value, dict):
        return {key: filled(inner, meaning) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [filled(inner, meaning) for inner in value]
    if not isinstance(value, str):
        return value
    if whole := _REFERENCE.fullmatch(value):
        return meaning(whole[1].strip())
    return _REFERENCE.sub(lambda found: str(meaning(found[1].strip())), value)
