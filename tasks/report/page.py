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


def write_page(report: dict[str, Any], language: Language, path: Path) -> None:
    exhibits: list[dict[str, Any]] = []
    for section in report["sections"]:
        for exhibit in section["exhibits"]:
            exhibit["number"] = len(exhibits)
            if "fields" in exhibit:
                exhibit["rows"] = list(zip(*(cell_texts(f, language) for f in exhibit["fields"]), strict=True))
            exhibits.append({key: exhibit[key] for key in ("rows", "plots") if key in exhibit})
    # Compressed and in base64: small, and nothing that a user typed can close the script element.
    data = base64.b64encode(gzip.compress(json.dumps(exhibits, separators=(",", ":")).encode(), 6, mtime=0))

    own = files("gridrisk.tasks.report")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string((own / "page.html").read_text(encoding="utf-8")).render(
        report=report,
        language={"pt": "pt-BR"}.get(language, language),
        words={key: localise(text, language) for key, text in _WORDS.items()},
        number=lambda value, error=None: number(value, error, language),
        page_rows=PAGE_ROWS,
        version=__version__,
        data=data.decode(),
        style=(own / "page.css").read_text(encoding="utf-8"),
        script=(own / "page.js").read_text(encoding="utf-8"),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    )
    path.write_text(page, encoding="utf-8")
