"""The options of each import, alike on the command line and in a pipeline."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field

from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.settings import AnyCase, Name, Number, Settings, Several

if TYPE_CHECKING:
    from gridrisk.tasks.importers.output import Imported


class Options(Settings):
    SEVERAL_FILES: ClassVar[bool] = False

    def inspect(self, sources: list[Path], failure_data: Path | None) -> dict[str, str]:
        """The quick checks that can be made before an import, and the hashes of the files named."""
        reading = Reading()
        for path in (*sources, *filter(None, [failure_data])):
            if not path.is_dir():
                reading.read(path)
        return reading.hashes

    def read(self, sources: list[Path], failure_data: Path | None) -> "Imported":
        """Each format's module has a function `read_FORMAT`, and is loaded only when it is used."""
        name = type(self).__name__.lower()
        return getattr(import_module(f"gridrisk.tasks.importers.{name}"), f"read_{name}")(sources, failure_data, self)


class Feeders(Options):
    allow_high_rates: bool = False


class Bdgd(Feeders):
    SEVERAL_FILES = True
    feeders: Several[Name] = ()
    max_unpacked_gb: Annotated[Number, Field(gt=0)] = 50.0

    def inspect(self, sources: list[Path], failure_data: Path | None) -> dict[str, str]:
        from gridrisk.tasks.importers.bdgd import inspect_bdgd

        return super().inspect([], failure_data) | inspect_bdgd(sources, self)


class OpenDss(Feeders):
    SEVERAL_FILES = True
    length_unit: Annotated[Literal["km", "m", "mi", "kft", "ft"], AnyCase] | None = None
    whole_circuit: bool = False
    half_loads: bool = False


class Pandapower(Feeders):
    pass


class Matpower(Options):
    def read(self, sources: list[Path], failure_data: Path | None) -> "Imported":
        from gridrisk.tasks.importers.matpower import read_matpower

        return read_matpower(sources[0], failure_data)


class RtsGmlc(Options):
    def read(self, sources: list[Path], failure_data: Path | None) -> "Imported":
        from gridrisk.tasks.importers.rts_gmlc import read_rts_gmlc

        if failure_data:
            raise InputError(Problem("is not used: the RTS-GMLC has failure data of its own", str(failure_data)))
        return read_rts_gmlc(sources[0])


FORMATS: dict[str, type[Options]] = {
    "bdgd": Bdgd,
    "opendss": OpenDss,
    "pandapower": Pandapower,
    "matpower": Matpower,
    "rts-gmlc": RtsGmlc,
}
