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


def _transfer_h(part):
    return part.switching_time_h if part.transfer_time_h is None else part.transfer_time_h


def staged_outage(parts, points, failed, ties="network", upstream=True):
    """The same for a radial network with device times and spare capacities, replayed one time after another."""
    lines, everywhere = closed(parts), fed(parts, "none")

    def below(part):
        return everywhere - fed([other for other in parts if other != part], "none")

    site = failed.from_bus if failed.kind == "tie" or failed.from_bus in below(failed) else failed.to_bus
    under = {part: below(part) for part in lines if part.kind in ISOLATING}
    above = sorted((part for part in under if site in under[part]), key=lambda part: len(under[part]))
    tripped = next(part for part in above if part.kind in PROTECTIVE)
    switches = above[: above.index(tripped)]
    hours = dict.fromkeys(under[tripped], math.inf)
    for switch in switches if upstream else ():
        hours |= {bus: min(hours[bus], switch.switching_time_h) for bus in under[tripped] - under[switch]}

    ends = [
        (tie, own, far if ties == "network" else "")
        for tie in parts
        for own, far in ((tie.from_bus, tie.to_bus), (tie.to_bus, tie.from_bus))
        if tie.kind == "tie" and ties != "none" and not (tie.one_way and own == tie.from_bus)
    ]
    supplier = {}
    for now in sorted({time for part in parts for time in (part.switching_time_h, _transfer_h(part))} - {math.inf}):
        quick = [part for part in switches if not upstream or min(part.switching_time_h, _transfer_h(part)) <= now]
        top = [*quick, tripped][0]
        slow = [part for part in lines if part != top and (part not in under or _transfer_h(part) > now)]
        usable = under[top] - spread([site], slow, everywhere - under[top])
        supplier |= dict.fromkeys(everywhere - under[top if upstream else tripped], "free")
        ready = [end for end in ends if _transfer_h(end[0]) <= now and end[1] in usable]
        for _ in ready:
            for tie, own, far in ready:
                if tie.spare_capacity_kw is None and supplier.get(far) == "free":
                    supplier |= dict.fromkeys(spread([own], lines, everywhere - usable), "free")
        ready.sort(key=lambda end: -math.inf if end[0].spare_capacity_kw is None else -end[0].spare_capacity_kw)
        for end in ready * len(ready):
            while end[2] in supplier and (block := _next_block(end, supplier, usable, lines, slow, points)):
                trial = supplier | dict.fromkeys(block, end)
                if any(_overloaded(other, trial, points) for other in ends):
                    break
                supplier = trial
        hours |= {bus: min(hours[bus], now) for bus in usable if bus in supplier}
    return [hours.get(point.bus, math.nan) for point in points]


def _next_block(end, supplier, usable, lines, slow, points):
    held = {bus for bus in supplier if supplier[bus] == end}
    beside = {end[1]} | {bus for part in lines if held & set(part[2:4]) for bus in part[2:4]}
    blocks = [spread([bus], slow) for bus in sorted(beside & usable - set(supplier))]
    return min(blocks, key=lambda block: sum(p.average_load_kw for p in points if p.bus in block), default=None)


def _overloaded(end, supplier, points):
    def through(bus):
        source = supplier.get(bus, "free")
        return source != "free" and (source == end or through(source[2]))

    spare_kw = end[0].spare_capacity_kw
    return spare_kw is not None and sum(point.average_load_kw for point in points if through(point.bus)) > spare_kw
