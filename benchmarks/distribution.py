"""The speed and memory targets of the distribution study."""

import tracemalloc
from pathlib import Path

import numpy as np

from benchmarks.measure import Ratio, one_core, paired, run_command
from gridrisk.reliability_core.distribution.analytical import expected_indices, list_outages
from gridrisk.reliability_core.distribution.faults import analyse_faults
from gridrisk.reliability_core.distribution.network import Elements, Kind, LoadPoints, Network, Operation
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.distribution.simulation import prepare
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.store import declare, write_block


def kernel(scratch: Path) -> list[Ratio]:
    ratios, generator, buffer = [], np.random.default_rng(1), np.empty(1_000_000)
    for restoration in ("race", "fixed"):
        model, job = prepare(read_inputs(load_study("papagaios", {"restoration": restoration})), scratch)
        years, fills = job.records.block_rows, 20
        ratio, bulk = paired(
            lambda job=job, years=years: job.compute(0, years),
            lambda fills=fills: [generator.standard_exponential(out=buffer) for _ in range(fills)],
            15,
        )
        draws = fills * buffer.size
        value, detail = (
            ratio * draws / (years * model.faults_per_year),
            f"a draw is {1e9 * bulk / draws:.1f} ns",
        )
        ratios.append(Ratio(f"Papagaios kernel, {restoration}: draws per fault", value, 10, detail=detail))
    return ratios


def storing(scratch: Path) -> list[Ratio]:
    _, job = prepare(read_inputs(load_study("papagaios")), scratch / "store")
    years, blocks = job.records.block_rows, iter(range(100))
    declare(job.records, 100 * years)
    arrays = job.compute(0, years)
    total = job.summarise(arrays, 0)

    def store_and_aggregate() -> None:
        block = next(blocks)
        write_block(job.records, block, years, arrays)
        total.update({key: total[key] + part for key, part in job.summarise(arrays, block * years).items()})

    with one_core():
        ratio, _ = paired(store_and_aggregate, lambda: job.compute(0, years), 15)
    return [Ratio("Storing and aggregating, over the kernel", ratio, 0.5)]


def _run(folder: Path, years: int, workers: int) -> tuple[float, float, dict[str, float]]:
    return run_command("papagaios", folder, f"--set=simulation.years={years}", f"--workers={workers}")


def workers(scratch: Path) -> list[Ratio]:
    per_million = _run(scratch / "pace", 2_000_000, 1)[2]["simulate"] / 2
    years = round(60 / per_million * 10) * 100_000
    first, second, third, fourth = (_run(scratch / "run", years, count)[0] for count in (1, 2, 2, 1))
    one, two = (first + fourth) / 2, (second + third) / 2  # in this order, a drift in the load cancels
    detail = f"{years:,} years: {one:.0f} s and {two:.0f} s, start-up included"
    return [Ratio("Two workers over one, speed", one / two, 1.7, at_least=True, detail=detail)]


def memory(scratch: Path) -> list[Ratio]:
    peaks = {years: _run(scratch / "run", years, 2)[1] for years in (10_000, 100_000, 1_000_000)}
    return [
        Ratio(
            f"Peak memory, {10 * years:,} over {years:,} years",
            peaks[10 * years] / peaks[years],
            1.25,
            detail=f"{peaks[10 * years]:.0f} MB",
        )
        for years in (10_000, 100_000)
    ]


def synthetic_feeder(size: int) -> Network:
    """One deep random feeder of `size` elements, a third of them with a load point, and 1 % ties."""
    rng = np.random.default_rng(size)
    ties = size // 100
    buses = size - ties
    head = np.arange(1, buses + 1)
    tail = np.maximum(head - rng.geometric(0.3, buses), 2)
    kind = rng.choice([Kind.LINE, Kind.SWITCH, Kind.FUSE], buses, p=[0.8, 0.1, 0.1])
    tail[:2], kind[:2] = (0, 1), (Kind.SOURCE, Kind.BREAKER)
    kind = np.append(kind, [Kind.TIE] * ties).astype(np.int8)
    tail, head = (np.append(ends, rng.integers(3, buses, ties)).astype(np.int32) for ends in (tail, head))
    law, ones, names = np.zeros(size, np.int32), np.ones(size), np.arange(size + 1).astype(str).astype(object)
    rate = 0.01 * (kind == Kind.LINE)
    elements = Elements(names[:size], kind, tail, head, ones == 0, rate, 0 * ones, 4 * ones, ones, law, law, law)
    bus = np.arange(3, buses, 3, dtype=np.int32)
    each = np.ones(bus.size)
    points = LoadPoints(names[bus], bus, np.full(bus.size, "F", object), each, each, np.full((bus.size, 3), np.nan))
    return Network(names[: buses + 1], elements, points)


def analytical(_: Path) -> list[Ratio]:
    small, large = synthetic_feeder(10_000), synthetic_feeder(100_000)

    def evaluate(network: Network) -> None:
        expected_indices(list_outages(analyse_faults(network, Operation())))

    def peak(network: Network) -> int:
        tracemalloc.start()
        evaluate(network)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    ratio, base = paired(lambda: evaluate(large), lambda: evaluate(small), 31)
    return [
        Ratio("Analytical time, 100,000 over 10,000 elements", ratio, 12, detail=f"{1e3 * base * ratio:.0f} ms"),
        Ratio("Analytical memory, the same", peak(large) / peak(small), 12, detail=f"{peak(large) / 1e6:.0f} MB"),
    ]


BENCHMARKS = (kernel, storing, analytical, memory, workers)
