"""How the time and the memory of a history study grow with its log."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Ratio, run_command

_ROWS = 100_000


def _write_log(path: Path, rows: int) -> None:
    """A year of 50 sets and 500 feeders, in ANEEL's layout."""
    rng = np.random.default_rng(1)
    start, feeder = (
        np.datetime64("2024-01-01T00:00:00") + rng.integers(0, 366 * 86_400, rows),
        rng.integers(0, 500, rows),
    )
    columns = {
        "IdeConjuntoUnidadeConsumidora": feeder // 10,
        "DscAlimentadorSubestacao": feeder,
        "DscSubestacaoDistribuicao": "SUB",
        "NumOrdemInterrupcao": np.arange(rows),
        "DscTipoInterrupcao": "Não Programada",
        "IdeMotivoInterrupcao": rng.choice([0, 0, 0, 1, 6], rows),
        "DatInicioInterrupcao": start.astype(str),
        "DatFimInterrupcao": (start + rng.integers(60, 20_000, rows)).astype(str),
        "DscFatoGeradorInterrupcao": "INTERNA - NAO PROGRAMADA - MEIO AMBIENTE - VENTO",
        "NumUnidadeConsumidora": rng.integers(1, 300, rows),
        "NumConsumidorConjunto": 20_000,
    }
    pd.DataFrame(columns).to_csv(path, sep=";", index=False, encoding="latin-1")


def growth(scratch: Path) -> list[Ratio]:
    """Whole commands, and the reading step alone, in which start-up cannot hide a worse than linear growth."""
    runs = []
    for rows in (_ROWS, 10 * _ROWS):
        _write_log(scratch / "log.csv", rows)
        (scratch / "study.yaml").write_text("study: history\ninterruptions: log.csv\n")
        wall, peak, steps = run_command(str(scratch / "study.yaml"), scratch / "run")
        runs.append(np.array([wall, steps["read inputs"], peak]))
    (wall, reading, memory), large = runs[1] / runs[0], runs[1]
    return [
        Ratio("History, 1,000,000 over 100,000 rows: time", wall, 12, detail=f"{large[0]:.0f} s"),
        Ratio("The same, reading alone", reading, 12, detail=f"{1e6 * large[1] / (10 * _ROWS):.0f} µs a row"),
        Ratio("The same, peak memory", memory, 1.5, detail=f"{large[2]:.0f} MB"),
    ]


BENCHMARKS = (growth,)
