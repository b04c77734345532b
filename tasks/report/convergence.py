"""What every simulated study says about how far it ran."""

import math
from typing import Any

from gridrisk.reliability_core.estimates import Stopping
from gridrisk.tasks.blocks import Outcome
from gridrisk.tasks.text import Text


def _percent(beta: float) -> float:
    return float(f"{100 * beta:.2g}")


def run_text(outcome: Outcome, seed: int, samples: Text) -> Text:
    text = Text(
        "{} {} were simulated with seed {}. The largest relative error (β) among the monitored indices is {} %.",
        "Foram simulados {} {} com a semente {}. O maior erro relativo (β) entre os índices monitorados é {} %.",
    )
    return text.format(outcome.rows, samples, str(seed), _percent(outcome.beta))


def run_cautions(outcome: Outcome, stopping: Stopping, samples: Text) -> list[Text]:
    if stopping.beta is None or outcome.converged:
        return []
    text = Text(
        "The simulation did not converge: it stopped at its limit of {} {} with β = {} %, and the target was {} %.",
        "A simulação não convergiu: parou no limite de {} {} com β = {} %, e a meta era {} %.",
    )
    return [text.format(outcome.rows, samples, _percent(outcome.beta), 100 * stopping.beta)]


def run_facts(outcome: Outcome, stopping: Stopping, seed: int, samples: str) -> dict[str, Any]:
    """The entries of run.json. `converged` is null when there was no target."""
    return {
        "seed": seed,
        samples: outcome.rows,
        f"{samples}_reused": outcome.reused_rows,
        "beta": None if math.isnan(outcome.beta) else outcome.beta,
        "converged": None if stopping.beta is None else outcome.converged,
    }
