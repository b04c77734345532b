"""The options of each import of a distribution network, alike on the command line and in a pipeline."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.settings import AnyCase, Name, Number, Settings, Several

if TYPE_CHECKING:
    from gridrisk.tasks.importers.output import Imported


class Options(Settings):
    allow_high_rates: bool = False

    def inspect(self, sources: list[Path], failure_data: Path | None) -> dict[str, str]:
        """The quick checks that can be made before an import, and the hashes of the files named."""
        reading = Reading()
        for path in (*sources, *filter(None, [failure_data])):
            reading.read(path)
        return reading.hashes

    def read(self, sources: list[Path], failure_data: Path | None) -> "Imported":
        """Each format's module has a function `read_FORMAT`, and is loaded only when it is used."""
        name = type(self).__name__.lower()
        return getattr(import_module(f"gridrisk.tasks.importers.{name}"), f"read_{name}")(sources, failure_data, self)


class Bdgd(Options):
    feeders: Several[Name] = ()
    max_unpacked_gb: Annotated[Number, Field(gt=0)] = 50.0

    def inspect(self, sources: list[Path], failure_data: Path | None) -> dict[str, str]:
        from gridrisk.tasks.importers.bdgd import inspect_bdgd

        return super().inspect([], failure_data) | inspect_bdgd(sources, self)


class OpenDss(Options):
    length_unit: Annotated[Literal["km", "m", "mi", "kft", "ft"], AnyCase] | None = None
    whole_circuit: bool = False
    half_loads: bool = False


class Pandapower(Options):
    pass


FORMATS: dict[str, type[Options]] = {"bdgd": Bdgd, "opendss": OpenDss, "pandapower": Pandapower}
