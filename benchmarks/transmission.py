"""The speed and memory targets of the transmission study."""

from pathlib import Path

import numpy as np

from benchmarks.measure import Ratio, paired, run_command
from gridrisk.reliability_core.transmission.statistics import second_pass
from gridrisk.tasks.blocks import Job
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.store import declare, write_block
from gridrisk.tasks.transmission.inputs import TransmissionInputs, read_inputs
from gridrisk.tasks.transmission.simulation import marks_for, prepare

_PLAIN = {"variants": None, "risk": None}
_ELEVEN = {"variants": {"allowance": list(range(1, 11))}}  # allowances are the dearest variants


def _job(store: Path, changes: dict[str, object]) -> tuple[TransmissionInputs, Job]:
    inputs = read_inputs(load_study("eletrosul", _PLAIN | changes))
    return inputs, prepare(inputs, store)


def kernel(scratch: Path) -> list[Ratio]:
    """Outages of the years thrown away are paid for but not counted."""
    ratios, generator, buffer, fills = [], np.random.default_rng(1), np.empty(1_000_000), 10
    for name, rule in (("2001", {}), ("2001, allowance 4", {"allowance": 4}), ("today", {"preset": "today"})):
        inputs, job = _job(scratch, {"rule": rule})
        years = job.records.block_rows
        ratio, bulk = paired(
            lambda job=job, years=years: job.compute(0, years),
            lambda: [generator.standard_exponential(out=buffer) for _ in range(fills)],
            15,
        )
        draws, outages = fills * buffer.size, years * inputs.portfolio.assets.outages_per_year.sum()
        detail = f"a draw is {1e9 * bulk / draws:.1f} ns"
        ratios.append(Ratio(f"ELETROSUL, {name}: draws per outage", ratio * draws / outages, 15, detail=detail))
    return ratios


def variants(scratch: Path) -> list[Ratio]:
    def whole_block(inputs: TransmissionInputs, job: Job) -> None:
        arrays = job.compute(0, years)
        write_block(job.records, 0, years, arrays)
        second_pass(marks_for(inputs, job.summarise(arrays, 0)), arrays, 0)

    one, eleven = _job(scratch / "one", {}), _job(scratch / "eleven", _ELEVEN)
    years = one[1].records.block_rows
    for _, job in (one, eleven):
        declare(job.records, years)
    priced, _ = paired(lambda: eleven[1].compute(0, years), lambda: one[1].compute(0, years), 21)
    whole, _ = paired(lambda: whole_block(*eleven), lambda: whole_block(*one), 21)
    return [
        Ratio("Eleven rule variants over one, priced", priced, 1.3),
        Ratio("The same, also stored and with all their measures", whole, 1.3),
    ]


def memory(scratch: Path) -> list[Ratio]:
    _job(scratch, {})  # or the first run's peak would be the compiler's
    small, large = (
        run_command("eletrosul", scratch / "run", f"--set=simulation.years={years}", "--workers=2")[1]
        for years in (100_000, 1_000_000)
    )
    return [Ratio("Peak memory, 1,000,000 over 100,000 years", large / small, 1.25, detail=f"{large:.0f} MB")]


BENCHMARKS = (kernel, variants, memory)
