"""What a default calibration costs beside a simulation of the same network."""

from pathlib import Path

import gridrisk
from benchmarks.measure import Ratio, paired


def cost(scratch: Path) -> list[Ratio]:
    """Whole runs on one worker, from the input files to the report, in a process that has its imports."""

    def run(example: str, overrides: dict[str, object]) -> None:
        gridrisk.run(example, scratch / example, overrides=overrides, workers=1, prefect=False, overwrite=True)

    def simulate() -> None:
        run("papagaios", {"simulation.years": 200_000, "methods": "monte_carlo", "risk": None})

    ratios = []
    for name, overrides in (("default methods", {"methods": None}), ("with sweep and walks", {})):
        ratio, seconds = paired(lambda overrides=overrides: run("calibration_papagaios", overrides), simulate, 5)
        ratios.append(Ratio(f"Calibration, {name}, over 200,000 years", ratio, 1, detail=f"those take {seconds:.1f} s"))
    return ratios


BENCHMARKS = (cost,)
