"""A report as one HTML page that opens offline."""

import base64
import gzip
import json
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from gridrisk import __version__
from gridrisk.tasks.text import Language, Text, localise, number

PAGE_ROWS, MAX_ROWS = 12, 12_000
MAX_DATA_BYTES = 4_500_000  # with Plotly's 5 MB, a page stays under 10

_WORDS = {
    "cautions": Text("Read with these in mind", "Leia tendo isto em conta"),
    "filter": Text("Filter rows", "Filtrar linhas"),
    "of": Text("of", "de"),
    "previous": Text("Previous", "Anterior"),
    "next": Text("Next", "Próxima"),
    "cut": Text(
        "Only the first rows are here; results.xlsx has all",
        "Só as primeiras linhas estão aqui; results.xlsx tem todas",
    ),
    "errors": Text(
        "± is one standard error. A dash marks a value that is undefined.",
        "± é um erro-padrão. Um traço indica um valor indefinido.",
    ),
    "script": Text("The plots need JavaScript.", "Os gráficos precisam de JavaScript."),
}


def cell_texts(field: dict[str, Any], language: Language, most: int = MAX_ROWS) -> list[str]:
    values = field["values"][:most]
    if not field["numeric"]:
        return [str(value) for value in values]
    errors = field["errors"] or [None] * len(values)
    return [number(value, error, language) for value, error in zip(values, errors, strict=False)]


def _exhibit_data(report: dict[str, Any], language: Language) -> bytes:
    """Number the exhibits, give tables their `rows`, and pack what the page's script needs."""
    exhibits = [exhibit for section in report["sections"] for exhibit in section["exhibits"]]
    tables = [exhibit for exhibit in exhibits if "fields" in exhibit]
    for place, exhibit in enumerate(exhibits):
        exhibit["number"] = place
    for table in tables:
        table["rows"] = list(zip(*(cell_texts(field, language) for field in table["fields"]), strict=True))
        # Short tables, and those of words alone, are read through rather than looked up in.
        whole = len(table["rows"]) <= (2.5 if any(field["numeric"] for field in table["fields"]) else 20) * PAGE_ROWS
        table["page_rows"] = len(table["rows"]) if whole else PAGE_ROWS
    while True:
        wanted = [
            {key: exhibit[key] for key in ("rows", "page_rows", "plots") if key in exhibit} for exhibit in exhibits
        ]
        # Compressed and in base64: small, and nothing that a user typed can close the script element.
        data = base64.b64encode(gzip.compress(json.dumps(wanted, separators=(",", ":")).encode(), 6, mtime=0))
        most = max((len(table["rows"]) for table in tables), default=0) // 2
        if len(data) <= MAX_DATA_BYTES or most < PAGE_ROWS:
            return data
        for table in tables:
            del table["rows"][most:]


def write_page(report: dict[str, Any], language: Language, path: Path) -> None:
    data = _exhibit_data(report, language)
    own = files("gridrisk.tasks.report")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string((own / "page.html").read_text(encoding="utf-8")).render(
        report=report,
        language={"pt": "pt-BR"}.get(language, language),
        words={key: localise(text, language) for key, text in _WORDS.items()},
        number=lambda value, error=None: number(value, error, language),
        version=__version__,
        data=data.decode(),
        style=(own / "page.css").read_text(encoding="utf-8"),
        script=(own / "page.js").read_text(encoding="utf-8"),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    )
    path.write_text(page, encoding="utf-8")
