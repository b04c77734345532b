"""A study's contracts, checked and ready to price."""

from dataclasses import dataclass
from typing import Any

from gridrisk.reliability_core.contracts.compensation import CompensationTerms
from gridrisk.reliability_core.contracts.incentives import IncentiveTerms
from gridrisk.reliability_core.distribution.network import LoadPoints
from gridrisk.tasks.contracts.compensation_inputs import read_compensation
from gridrisk.tasks.contracts.incentive_inputs import read_incentive
from gridrisk.tasks.contracts.place import Place
from gridrisk.tasks.contracts.study import Contract
from gridrisk.tasks.distribution.study import DistributionStudy
from gridrisk.tasks.problems import InputError
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.rule_sets import RuleSet
from gridrisk.tasks.text import Text


@dataclass(frozen=True)
class ContractInput:
    keys: Contract
    rule_set: RuleSet[Any]
    terms: IncentiveTerms | CompensationTerms


def read_contracts(
    study: DistributionStudy, points: LoadPoints, source: StudyFile, reading: Reading
) -> tuple[ContractInput, ...]:
    """Problems go to `reading`, and so does each rule set's caution."""
    if study.contracts and "monte_carlo" not in study.methods:
        cause = "contracts need monte_carlo: payments follow the good and bad years, not the mean"
        reading.problems.append(source.problem(("methods",), cause))
    contracts, known = [], len(reading.problems)
    warned: dict[Text, list[str]] = {}
    terms: IncentiveTerms | CompensationTerms | None
    for number, contract in enumerate(study.contracts):
        place = Place(contract, ("contracts", number), points, source, reading, warned)
        try:
            if contract.rule == "compensation":
                rule_set, terms = read_compensation(place, study.storms is not None, study.min_duration_h)
            else:
                rule_set, terms = read_incentive(place)
        except InputError as error:
            reading.problems.extend(error.problems)
            continue
        place.warn(rule_set.caution)
        contracts += [] if terms is None else [ContractInput(contract, rule_set, terms)]
    reading.problems[known:] = dict.fromkeys(reading.problems[known:])  # contracts may share a table
    reading.warnings += [
        Text("{}: {}", "{}: {}").format(", ".join(names), caution) for caution, names in warned.items()
    ]
    return tuple(contracts)
