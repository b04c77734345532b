"""What a reader must know about a contract's results, and only the simulated years can tell."""

import numpy as np

from gridrisk.reliability_core.contracts.compensation import Compensation
from gridrisk.reliability_core.contracts.incentives import Incentive
from gridrisk.tasks.contracts.assessment import HEADS, Assessment
from gridrisk.tasks.contracts.description import titled
from gridrisk.tasks.distribution.simulation import Simulated
from gridrisk.tasks.problems import listing
from gridrisk.tasks.text import Text


def _cap_may_bind(own: Assessment, contract: Incentive, simulated: Simulated) -> bool:
    """Whether a bonus could reach its cap, as the contract stands or at one of the system's break-even factors."""
    if not contract.terms.bonus_factor.any():
        return False
    offsets = np.array([own.results.system[own.index(f"{head}offset_pct")].value[0] for head in HEADS])
    growth = (100 / offsets[offsets > 0]).max(initial=1.0)
    most = simulated.outcome.summary["cohort", "fic", "histogram"].quantile(1.0).value.max()
    return bool(growth * contract.largest_bonus_h(most) > contract.terms.caps_h[0])


def cautions(own: Assessment, simulated: Simulated) -> list[Text]:
    contract, years, notes = own.contract, simulated.outcome.rows, []
    if isinstance(contract, Incentive) and _cap_may_bind(own, contract, simulated):
        notes.append(
            Text(
                "the bonus cap may bind, so the break-even factors, which ignore it, are only a guide.",
                "o teto do bônus pode ser atingido, então os fatores de equilíbrio, que o ignoram, são só indicativos.",
            )
        )
    if isinstance(contract, Compensation) and contract.terms.storms == "thresholds":
        sets, counts = contract.terms.sets, contract.thresholds.occurrences
        note = Text(
            "a day is critical from this many faults on: {}. These are the faults in the model, far fewer than a "
            "utility's own count of occurrences.",
            "um dia é crítico a partir deste número de faltas: {}. São as faltas do modelo, bem menos que as "
            "ocorrências contadas por uma distribuidora.",
        )
        notes.append(
            note.format(listing(f"{name} {int(count) + 1}" for name, count in zip(sets.names, counts, strict=True)))
        )
    if (tail := years * (1 - max(own.given.keys.risk_levels))) < 20:
        note = Text(
            "only {} simulated [year lies|years lie] beyond the highest VaR, so it and its error are rough. Run more "
            "years.",
            "só {} [ano simulado passa|anos simulados passam] do maior VaR: ele e seu erro são grosseiros. Simule mais "
            "anos.",
        )
        notes.append(note.format(int(tail + 1e-6)))
    return [titled(own.name, note) for note in notes]
