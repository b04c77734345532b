"""Importing as a user would, and what the imported network then gives."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.analytical import evaluate
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.importers.options import FORMATS
from gridrisk.tasks.importers.output import write_import
from gridrisk.tasks.reading.study_files import load_study
from support.runs import ROOT

SHARED = ROOT.parent / "shared/data"
MUX = SHARED / "bdgd/mux_energia_2024"
synthetic = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks/synthetic_bdgd.py")))


def needs(folder):
    return pytest.mark.skipif(not folder.is_dir(), reason=f"{folder.name} is not ours to ship; it belongs in ../shared")


class Outcome:
    def __init__(self, name, *sources, table=None, **options):
        if table is not None:
            Path("table.csv").write_text(table)
        self.imported = FORMATS[name](**options).read([*map(Path, sources)], table and Path("table.csv"))
        self.tables, self.notes = self.imported.tables, self.imported.account.notes
        self.totals = {total.name: total.value for total in self.imported.account.totals}
        self.elements = self.tables["network/elements.csv"].set_index("element_id")
        self.points = self.tables["network/load_points.csv"].set_index("load_point")

    def noted(self, kind, words):
        """The ids of the one note of this kind that has these words."""
        (note,) = [note for note in self.notes if note.kind == kind and words in note.text.en]
        return list(note.ids)

    def evaluated(self, **keys):
        """The analytical indices of the study as written, which must be one that runs."""
        write_import(self.imported, Path("imported"), {}, overwrite=True)
        return evaluate(read_inputs(load_study("imported", keys))).indices

    def indices(self, **keys):
        system = self.evaluated(**keys).system
        return system[g.SAIFI].value[0], system[g.SAIDI].value[0]
