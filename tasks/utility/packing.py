"""Cutting a utility's work into even tasks. No result depends on how it is cut."""

import math
from collections.abc import Iterator, Sequence

from gridrisk.tasks.utility.parcels import ELEMENTS, Parcel
from gridrisk.tasks.utility.work import BLOCK_YEARS, Piece, block_years

# Work is counted in element-years. Reading a network takes as long as simulating some hundreds of its years.
_READING_YEARS, _OVERHEAD_ELEMENTS = 300, 200
_LARGEST_TASK, _SMALLEST_TASK, _TASKS_PER_THREAD = 4e7, 2e6, 8  # about a second, and a twentieth


def round_years(parcels: Sequence[Parcel]) -> int:
    """All networks finish so many years before any goes on, which bounds the sums that wait to be rolled up."""
    return BLOCK_YEARS * max(min(1000 // len(parcels), 100), 1)


def weight(piece: Piece) -> float:
    return (piece.parcel.rows(ELEMENTS) + _OVERHEAD_ELEMENTS) * (piece.years + _READING_YEARS)


def _pieces(parcels: Sequence[Parcel], years: int, target: float) -> Iterator[Piece]:
    for start in range(0, max(years, 1), round_years(parcels)):
        count = min(round_years(parcels), years - start)
        for parcel in parcels:
            size = block_years(parcel)
            # Each piece reads the network again, so none is much shorter than reading takes.
            shares = min(
                math.ceil(weight(Piece(parcel, start, count)) / target), max(count // (_READING_YEARS // 2), 1)
            )
            step = size * max(math.ceil(count / shares / size), 1)
            for done in range(0, max(count, 1), step):
                yield Piece(parcel, start + done, min(step, count - done))


def packs(parcels: Sequence[Parcel], years: int, threads: int) -> Iterator[list[Piece]]:
    """Tasks in the order of rounds, networks and years: small networks together, and large ones by years."""
    whole = sum(weight(Piece(parcel, 0, years)) for parcel in parcels)
    target = min(max(whole / threads / _TASKS_PER_THREAD, _SMALLEST_TASK), _LARGEST_TASK)
    pack, load = list[Piece](), 0.0
    for piece in _pieces(parcels, years, target):
        if pack and load + weight(piece) / 2 > target:
            yield pack
            pack, load = [], 0.0
        pack.append(piece)
        load += weight(piece)
    yield pack
