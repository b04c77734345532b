import json
from pathlib import Path

import pandas as pd
import pytest

from gridrisk import InputError
from gridrisk.flows.importing import carry_out
from gridrisk.tasks.extras import require
from gridrisk.tasks.importers.account import Account
from gridrisk.tasks.importers.output import Imported, write_import
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.text import Text

OUT = Path("out")


def imported(*names, value=1, inputs=()):
    account = Account()
    account.total("km", Text("Lines (km)", "Linhas (km)"), 2.5)
    account.dropped(Text("{} islands", "{} ilhas"), ["=a", "b"])
    account.repaired(Text("{} loops", "{} malhas"), [])
    tables = {name: pd.DataFrame({"x": [value]}) for name in names or ["network/a.csv"]}
    study = {"study": "distribution", "assumptions": [Text("no", "não")], "feeder": "007"}
    return Imported(Text("Mine", "Minha"), tables, study, account, dict.fromkeys(inputs, ""))


def test_an_import_writes_its_tables_study_and_account(capsys):
    carry_out({"format": "x", "source": Path("a")}, imported, OUT, "pt", False)
    assert "Descartado: 2 ilhas [=a, b]" in capsys.readouterr().out
    values = load_study(OUT).values
    assert (values["assumptions"], values["feeder"], values["language"]) == ([{"en": "no", "pt": "não"}], "007", "pt")
    assert pd.read_csv(OUT / "account.csv").id.tolist() == ["km", "'=a", "b"]
    assert json.loads((OUT / "import.json").read_text())["totals"] == {"km": 2.5}


def test_the_same_command_may_be_repeated_and_another_needs_overwrite():
    write_import(imported("a.csv", "b.csv"), OUT, {"n": 1})
    write_import(imported("a.csv", "b.csv"), OUT, {"n": 1})
    with pytest.raises(InputError, match="a different import"):
        write_import(imported("a.csv"), OUT, {"n": 2})
    write_import(imported("a.csv"), OUT, {"n": 2}, overwrite=True)
    assert not (OUT / "b.csv").exists()


def test_edits_are_never_lost():
    write_import(imported("a.csv", "b.csv"), OUT, {})
    for turn, backup in enumerate(["a.csv.bak", "a.csv.bak1"]):
        (OUT / "a.csv").write_text(f"mine {turn}")
        (OUT / "b.csv").write_text("mine too")
        with pytest.raises(InputError, match="you have edited"):
            write_import(imported("a.csv"), OUT, {})
        assert write_import(imported("a.csv"), OUT, {}, overwrite=True) == [OUT / backup]
    assert [(OUT / name).read_text() for name in ("a.csv.bak", "a.csv.bak1", "b.csv")] == [
        "mine 0",
        "mine 1",
        "mine too",
    ]


@pytest.mark.parametrize("name", ["study.yaml", "network", "network/a.csv", "import.json"])
def test_files_of_others_are_never_replaced(name):
    (OUT / name).parent.mkdir(parents=True)
    (OUT / name).write_text("mine")
    for overwrite, cause in ((False, "holds other files"), (True, "did not write")):
        with pytest.raises(InputError, match=cause):
            write_import(imported(), OUT, {}, overwrite=overwrite)
    assert [path.read_text() for path in OUT.rglob("[!.]*") if path.is_file()] == ["mine"]


def test_inputs_and_files_outside_the_folder_stay():
    write_import(imported("a.csv"), OUT, {})
    with pytest.raises(InputError, match="is an input"):
        write_import(imported("a.csv", inputs=["out/a.csv"]), OUT, {})
    Path("outside.csv").write_bytes((OUT / "a.csv").read_bytes())
    record = json.loads((OUT / "import.json").read_text())
    record["files"]["../outside.csv"] = record["files"]["a.csv"]
    (OUT / "import.json").write_text(json.dumps(record))
    write_import(imported("b.csv", inputs=["out/a.csv"]), OUT, {})
    assert Path("outside.csv").exists() and (OUT / "a.csv").exists()


def test_a_missing_extra_is_named_with_its_command():
    assert require("json", "x", "Reading") is json
    with pytest.raises(InputError, match=r'Reading needs the package absent_library.*pip install "\.\[bdgd\]"'):
        require("absent_library", "bdgd", "Reading")
