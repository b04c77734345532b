"""The rules of a fault, applied by searching the whole network every time."""

import math

PROTECTIVE = {"source", "breaker", "recloser", "fuse"}
ISOLATING = PROTECTIVE | {"switch", "tie"}


def spread(starts, parts, barred=()):
    """The buses reached from `starts` over `parts`."""
    seen = set(starts) - set(barred)
    while True:
        ahead = {part.to_bus for part in parts if part.from_bus in seen}
        back = {part.from_bus for part in parts if part.to_bus in seen and not part.one_way}
        if not (new := (ahead | back) - seen - set(barred)):
            return seen
        seen |= new


def closed(parts):
    return [part for part in parts if part.kind != "tie"]


def on_loop(parts, failed):
    others = [part._replace(one_way=False) for part in closed(parts) if part != failed]
    return failed.kind != "tie" and failed.to_bus in spread([failed.from_bus], others)


def fed(parts, ties, barred=()):
    """The buses that reach a source once the ties are closed."""
    ends = [bus for part in parts if part.kind == "tie" and ties == "ideal" for bus in part[2:4]]
    return spread(["", *ends], parts if ties == "network" else closed(parts), barred)


def outage(parts, points, failed, ties="network", restoration="fixed", loop_faults="self_clearing"):
    """Per load point: the switching time, infinity to wait for the repair, NaN if not interrupted."""
    others = [part for part in parts if part != failed]
    if on_loop(parts, failed) and loop_faults == "self_clearing":
        live, restored = fed(others, "none"), fed(others, ties)
    else:
        turned = failed.kind == "tie" or (failed.from_bus not in fed(others, "none"))
        site = failed.from_bus if turned else failed.to_bus
        tripped = spread([site], [part for part in closed(parts) if part.kind not in PROTECTIVE])
        zone = spread([site], [part for part in parts if part.kind not in ISOLATING])
        live, restored = fed(parts, "none", tripped), fed(parts, ties, zone)
    switched = set() if restoration == "none" else restored
    return [
        math.nan if point.bus in live else failed.switching_time_h if point.bus in switched else math.inf
        for point in points
    ]
