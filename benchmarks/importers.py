"""Imports and the pipeline. The first two need the public data in ../shared, and are passed over without it."""

import sys
from pathlib import Path

from benchmarks.measure import Ratio, paired, run_command
from benchmarks.synthetic_bdgd import layers, write_csv, write_geodatabase
from gridrisk.reliability_core.distribution.analytical import expected_indices, list_outages
from gridrisk.reliability_core.distribution.faults import analyse_faults
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.importers.options import Bdgd, OpenDss
from gridrisk.tasks.importers.output import write_import
from gridrisk.tasks.reading.study_files import load_study

DATA = Path(__file__).absolute().parents[2] / "shared/data"


def _absent(folder: Path) -> bool:
    if not folder.is_dir():
        print(f"Passed over: there is no {folder}", file=sys.stderr)
    return not folder.is_dir()


def relcalc(scratch: Path) -> list[Ratio]:
    """From the network in memory to SAIFI and SAIDI, against the engine with its circuit and meter zone built."""
    if _absent(folder := DATA / "opendss/ieee8500"):
        return []
    from dss import DSS

    files = [folder / "Master.dss", folder / "reliability.dss"]
    write_import(OpenDss().read(files, None), scratch / "imported", {})
    inputs = read_inputs(load_study(scratch / "imported"))
    network, operation = inputs.network, inputs.study.operation
    DSS.AllowChangeDir = False
    for command in (*(f'redirect "{file}"' for file in files), "makebuslist"):
        DSS.Text.Command = command

    def ours() -> tuple[float, float]:
        points = expected_indices(list_outages(analyse_faults(network, operation)))
        return inputs.groups.per_customer(points.fic)[-1], inputs.groups.per_customer(points.dic)[-1]

    def theirs() -> None:
        DSS.Text.Command = "relcalc restore=no"

    ratio, seconds = paired(ours, theirs, 201)
    assert DSS.ActiveCircuit.Meters.First and abs(DSS.ActiveCircuit.Meters.SAIFI - ours()[0]) < 1e-6
    return [Ratio("8500 nodes, full restoration, over RelCalc", ratio, 1, detail=f"that takes {1e3 * seconds:.2f} ms")]


def pipeline(scratch: Path) -> list[Ratio]:
    """Whole commands, each into an empty folder."""
    if _absent(folder := DATA / "bdgd/mux_energia_2024"):
        return []
    source = next(folder.glob("*.zip"))
    ratio, seconds = paired(
        lambda: run_command("bdgd_pipeline", scratch / "mux", f"--set=bdgd={source}"),
        lambda: run_command("papagaios", scratch / "papagaios", "--set=simulation.years=100000"),
        1,
    )
    return [Ratio("Mux Energia pipeline over Papagaios", ratio, 10, detail=f"that takes {seconds:.1f} s")]


def scaling(scratch: Path) -> list[Ratio]:
    """Reading and writing, in a process that has its imports. A feeder has 300 segments and 2,000 consumers."""
    few, many, ratios = layers(4, spans=120), layers(40, spans=120), []
    for name, write, suffix in (("geodatabase", write_geodatabase, ".gdb"), ("CSV", write_csv, "")):
        small, large = write(few, scratch / f"few{suffix}"), write(many, scratch / f"many{suffix}")

        def run(source: Path) -> None:
            write_import(Bdgd().read([source], None), scratch / "out", {}, overwrite=True)

        ratio, seconds = paired(lambda large=large: run(large), lambda small=small: run(small), 1)
        ratios.append(Ratio(f"BDGD {name}, 40 feeders over 4", ratio, 12, detail=f"4 take {seconds:.1f} s"))
    return ratios


BENCHMARKS = (relcalc, pipeline, scaling)
