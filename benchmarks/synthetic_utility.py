"""A seeded utility shaped like a Brazilian one: long trunks, fused laterals, and a fused transformer per load point."""

from pathlib import Path

import numpy as np

ELEMENTS = "element_id,kind,from_bus,to_bus,length_km,failure_rate_per_yr,repair_time_h,switching_time_h\n"
LOAD_POINTS = "load_point,bus,set,customers,average_load_kw\n"
FEEDERS_PER_SET = 8


def write_feeder(folder: Path, number: int, size: int) -> None:
    """About `size` elements; a quarter are transformers, with ten customers each on average."""
    rng = np.random.default_rng([1, number])
    per_km, rows, points = rng.lognormal(-1.5, 0.4), ["S,source,,0,,0,,\n", "CB,breaker,0,1,,0,,\n"], []

    def add(kind: str, bus: int, data: str = ",0,,") -> int:
        rows.append(f"{kind[0].upper()}{len(rows)},{kind},{bus},{len(rows)},{data}\n")
        return len(rows) - 1

    def span(bus: int) -> int:
        km = rng.gamma(2, 0.04) + 0.005
        return add("line", bus, f"{km:.3f},{per_km * km:.5f},3,1")

    trunk, laterals = 1, 0
    while len(rows) < size:
        laterals += 1
        trunk = span(span(trunk if laterals % 5 else add("switch" if laterals % 20 else "recloser", trunk)))
        bus = add("fuse", trunk)
        for _ in range(rng.integers(2, 14)):
            bus = span(span(bus) if rng.random() < 0.6 else bus)
            customers = rng.geometric(0.1)
            served = add("transformer", add("fuse", bus), ",0.02,6,1")
            points.append(f"P{served},{served},S{number // FEEDERS_PER_SET},{customers},{0.4 * customers:.1f}\n")
    rows.append(f"NO,tie,{trunk},,,0,,\n")
    folder.mkdir(parents=True)
    (folder / "elements.csv").write_text(ELEMENTS + "".join(rows), encoding="utf-8")
    (folder / "load_points.csv").write_text(LOAD_POINTS + "".join(points), encoding="utf-8")


def write_utility(folder: Path, feeders: int, size: int = 2000, years: int = 1000) -> Path:
    """Returns its study. Feeders run from half of `size` to one and a half times it."""
    for number, own in enumerate(np.random.default_rng(1).uniform(0.5 * size, 1.5 * size, feeders)):
        write_feeder(folder / "feeders" / f"F{number:04}", number, int(own))
    keys = f"study: distribution\nnetwork: feeders\nsimulation: {{years: {years}, seed: 1}}\n"
    (folder / "study.yaml").write_text(keys + "assumptions: The networks are synthetic.\n", encoding="utf-8")
    return folder / "study.yaml"
