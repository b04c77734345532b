"""A made-up BDGD of any number of feeders, with the habits of real ones. It describes no real utility.

`python -m benchmarks.synthetic_bdgd configs/examples/bdgd_pipeline/bdgd` writes the example's.
"""

import math
import struct
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

EAST, NORTH, METRES_PER_DEGREE = -47.5, -15.0, 111_195
SPAN_M, APART_M, YEAR = 400, 2400, 2024
# What happened in the year that the consumers' FIC and DIC record.
FAULTS_PER_KM, FAULTS_PER_TRANSFORMER, MEAN_HOURS = 0.45, 0.05, 1.6


def _degrees(x, y):
    stretch = math.cos(math.radians(NORTH))
    return f"{EAST + x / METRES_PER_DEGREE / stretch:.7f} {NORTH + y / METRES_PER_DEGREE:.7f}"


class _Feeder:
    """A trunk running east, urban at first, with a lateral every other span."""

    def __init__(self, number, spans, consumers, rows, rng):
        self.name, self.rows, self.rng, self.consumers = f"F{number + 1}", rows, rng, consumers
        self.at, self.guards, self.exposure, self.served = {}, {}, defaultdict(float), []
        self.set, y = str(901 + number // 2), number * APART_M
        node = self.node(0, y, ("breaker",))
        rows["CTMT"].append({"COD_ID": self.name, "NOME": f"Feeder {number + 1}", "PAC_INI": node})
        self.device(node, "29", f"{self.name}_bay")  # a stub, as at some utilities
        for span in range(1, spans + 1):
            area = "UB" if span <= spans / 2 else "NU"
            node = self.segment(node, span * SPAN_M, y + rng.uniform(-60, 60) * (span < spans), area)
            if span == spans // 3:
                node = self.device(node, "19")
            elif span == 2 * spans // 3:
                node = self.regulator(node) if number % 2 else self.device(node, "32", remote=1)
            if span % 2:
                self.lateral(node, 1 if span % 4 == 1 else -1, area, fused=span % 6 != 5)
            else:
                self.transformer(node, area)
            if span == 2:
                self.consumer("UCMT_tab", {"PAC": node}, self.guards[node], area, "IN", 30_000)
        self.end = node

    def node(self, x, y, guards):
        name = f"{self.name}_{len(self.at)}"
        self.at[name], self.guards[name] = (x, y), guards
        return name

    def common(self, layer, prefix):
        return {"COD_ID": f"{prefix}{len(self.rows[layer]) + 1}", "CTMT": self.name}

    def segment(self, start, x, y, area):
        end, metres = self.node(x, y, self.guards[start]), round(math.dist(self.at[start], (x, y)), 1)
        line = f"MULTILINESTRING (({_degrees(x, y)}, {_degrees(*self.at[start])}))"
        about = {"TIP_INST": "RD_AER_URB" if area == "UB" else "RD_AER_RUR", "COMP": metres, "WKT": line}
        self.rows["SSDMT"].append(self.common("SSDMT", "S") | {"PAC_1": end, "PAC_2": start} | about)
        self.exposure[self.guards[start][-1]] += metres / 1000 * FAULTS_PER_KM
        return end

    def device(self, node, code, other=None, state="F", remote=0):
        protects = (node,) * (code in ("22", "32"))
        other = other or self.node(*self.at[node], self.guards[node] + protects)
        about = {"TIP_UNID": code, "P_N_OPE": state, "CAP_ELO": "15K" if code == "22" else "LAM", "TLCD": remote}
        point = {"WKT": f"POINT ({_degrees(*self.at[node])})"}
        self.rows["UNSEMT"].append(self.common("UNSEMT", "CH") | {"PAC_1": other, "PAC_2": node} | about | point)
        return other

    def regulator(self, node):
        other = self.node(*self.at[node], self.guards[node])
        self.rows["UNREMT"].append(self.common("UNREMT", "RG") | {"PAC_1": other, "PAC_2": node})
        return other

    def lateral(self, node, side, area, fused):
        node = self.device(node, "22") if fused else node
        for _ in range(3):
            x, y = self.at[node]
            node = self.segment(node, x + self.rng.uniform(-120, 120), y + side * self.rng.uniform(200, 360), area)
            self.transformer(node, area)

    def transformer(self, node, area):
        unit = self.common("UNTRMT", "TR")
        name = unit["COD_ID"]
        self.rows["UNTRMT"].append(unit | {"PAC_1": node, "PAC_2": f"BT_{name}", "CAP_ELO": "5H"})
        self.exposure[name] += FAULTS_PER_TRANSFORMER
        for _ in range(1 + self.rng.poisson(self.consumers * (1.5 if area == "UB" else 0.5))):
            shop = self.rng.random() < 0.15
            kind, kwh = ("CO1", 2500) if shop else ("RE1", 250) if area == "UB" else ("RU1", 900)
            self.consumer("UCBT_tab", {"UNI_TR_MT": name}, (*self.guards[node], name), area, kind, kwh)

    def consumer(self, layer, link, guards, area, kind, kwh):
        state = "DS" if layer == "UCBT_tab" and self.rng.random() < 0.03 else "AT"
        row = self.common(layer, layer[2:4]) | link | {"CONJ": self.set, "SIT_ATIV": state, "ARE_LOC": area}
        energy = (kwh * self.rng.lognormal(0, 0.4) * self.rng.uniform(0.85, 1.15, 12)).astype(int)
        row |= {"CLAS_SUB": kind} | {f"ENE_{month:02d}": int(own) for month, own in enumerate(energy, 1)}
        self.rows[layer].append(row)
        self.served.append((row, guards))

    def live_a_year(self):
        """Each fault interrupts all below the device that clears it, for one random time."""
        year = {}
        for guard, rate in self.exposure.items():
            counts = self.rng.poisson(rate / 12, 12)
            year[guard] = np.array([counts, [self.rng.gamma(2 * n, MEAN_HOURS / 2) for n in counts]])
        for row, guards in self.served:
            counts, hours = sum(year.get(guard, 0) for guard in guards)
            row |= {f"DIC_{month:02d}": round(own, 2) or 0 for month, own in enumerate(hours.tolist(), 1)}
            row |= {f"FIC_{month:02d}": int(own) for month, own in enumerate(counts, 1)}


def layers(feeders=2, spans=18, consumers=8, seed=1):
    """By layer. Feeders come in pairs, joined at their ends by an open switch whose far node is found by position."""
    rows, rng, made = defaultdict(list), np.random.default_rng(seed), []
    for number in range(feeders):
        made.append(own := _Feeder(number, spans, consumers, rows, rng))
        if number % 2:
            meeting = own.segment(own.end, *made[-2].at[made[-2].end], "NU")
            own.device(meeting, "19", f"{own.name}_loose", state="A")
        own.live_a_year()
    rows["BASE"].append({"DAT_INC": f"01/01/{YEAR}", "DAT_FNL": f"31/12/{YEAR}", "DESCR": "Synthetic"})
    found = {name: pd.DataFrame(own) for name, own in rows.items()}
    return found | {"UNREMT": pd.DataFrame(rows["UNREMT"], columns=["COD_ID", "CTMT", "PAC_1", "PAC_2"])}


def write_csv(tables, folder):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(Path(folder, f"{name}.csv"), index=False, lineterminator="\n", float_format="%.10g")
    return Path(folder)


def _wkb(text):
    values = [float(word) for word in text[text.index("(") :].translate(str.maketrans("(),", "   ")).split()]
    head = struct.pack("<BI", 1, 1) if len(values) == 2 else struct.pack("<BIIBII", 1, 5, 1, 1, 2, len(values) // 2)
    return head + struct.pack(f"<{len(values)}d", *values)


def write_geodatabase(tables, folder):
    """`folder` ends in .gdb."""
    from pyogrio import raw

    for name, table in tables.items():
        fields, shapes = [column for column in table if column != "WKT"], {"geometry": None}
        if "WKT" in table:
            kind = "MultiLineString" if name == "SSDMT" else "Point"
            shapes = {"geometry": np.array([*map(_wkb, table.WKT)], object), "geometry_type": kind, "crs": "EPSG:4674"}
        columns = [table[column].to_numpy() for column in fields]
        columns = [own.astype(np.int32) if own.dtype == np.int64 else own for own in columns]
        raw.write(str(folder), field_data=columns, fields=fields, layer=name, driver="OpenFileGDB", **shapes)
    return Path(folder)


if __name__ == "__main__":
    write_csv(layers(), sys.argv[1])
