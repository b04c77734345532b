"""What makes a record too weak, or a setting unsafe, to calibrate with."""

import math

import numpy as np

from gridrisk.reliability_core.calibration.feeders import FeederFaults
from gridrisk.reliability_core.calibration.intrinsic import MAX_CLASSES
from gridrisk.reliability_core.calibration.moments import needed_factor
from gridrisk.reliability_core.calibration.strategies import MOST_FACTOR
from gridrisk.tasks.calibration.observations import Observations
from gridrisk.tasks.calibration.study import CalibrationStudy
from gridrisk.tasks.problems import Findings, listing, quoted
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.text import Text

SHORT_YEARS, FEW_FAULTS = 3, 5


def check_keys(study: CalibrationStudy, source: StudyFile, findings: Findings) -> None:
    """Keys that are sound alone but not together."""
    needing = [key for key in ("observed_load_points", "observed_customers", "factor_sweep") if getattr(study, key)]
    needing += [
        m for m in study.methods if "methods" in study.model_fields_set and m != "sensitivity" and not study.evaluation
    ]
    for key, wrong, cause in (
        ("observed", not study.observed and not (study.targets or study.evaluation), "this key is required"),
        (
            "observed",
            not study.observed and (study.targets or study.evaluation) and needing,
            f"is needed for {listing(needing)}",
        ),
        ("methods", study.observed and not study.methods, "name at least one"),
        ("correction", study.correction and not study.runs(study.correction), "is not among the methods that run"),
        ("targets", study.targets and not study.targets.model_dump(exclude_none=True), "give saifi, saidi or maifi"),
        (
            "observed_load_points",
            study.observed_load_points and "moments" not in study.methods,
            "needs the method moments",
        ),
    ):
        if wrong:
            findings.problems.append(source.problem((key,), cause))


def note_on(names: np.ndarray, which: np.ndarray | list[bool], note: Text) -> list[Text]:
    """The note, naming the feeders that it applies to; nothing if there are none."""
    return [note.format(listing(names[np.asarray(which, bool)]))] if np.any(which) else []


def check_record(
    study: CalibrationStudy, observed: Observations, faults: list[FeederFaults], source: StudyFile, findings: Findings
) -> None:
    names, file = observed.ids, str(source.path(study.observed or ""))
    fixed = np.array([not own.adjustable.any() for own in faults])
    by_means = study.applied == "moments" and not (study.searches or study.factor_sweep)
    if fixed.all() and study.applied:
        findings.problems.append(
            source.problem(("adjust",), "no adjustable element has faults that interrupt an observed feeder alone")
        )
    for name, own, mean in zip(names, faults, observed.yearly_mean("fec"), strict=True):
        if not own.served:
            findings.add(f"feeder {quoted(name)} has no customers in the network, so it has no FEC", file)
        elif (factor := needed_factor(own, mean)) > MOST_FACTOR and not (study.allow_high_rates and by_means):
            findings.add(
                f"the FEC of feeder {quoted(name)} needs rates {factor:,.0f} times the network's; check the units", file
            )
        elif (top := max(mean, sum(own.cumulant(1))) * 4 + 20) / study.class_width > MAX_CLASSES:
            cause = f"is too fine for feeder {quoted(name)}; use {top / MAX_CLASSES:.1g} or more"
            findings.problems.append(source.problem(("class_width",), cause))

    seen = ~np.isnan(observed.values["fec"])
    years = seen.sum(axis=1) * observed.period_years
    expected = years * [own.rate[own.adjustable].sum() for own in faults]
    short = Text(
        "The record of [feeder|feeders] {} is short: under 3 years, or under 5 expected faults of the adjustable "
        "elements. A negative test then says little, and the factors are uncertain.",
        "O histórico [do alimentador|dos alimentadores] {} é curto: menos de 3 anos, ou menos de 5 falhas esperadas "
        "dos elementos ajustáveis. Um teste negativo então diz pouco, e os fatores são incertos.",
    )
    findings.warnings += note_on(names, (years < SHORT_YEARS - 1e-9) | ((expected < FEW_FAULTS) & ~fixed), short)
    untouched = Text(
        "[Feeder|Feeders] {} [has|have] no adjustable element that fails. [It is tested, but gets|They are tested, but "
        "get] no factor.",
        "[O alimentador|Os alimentadores] {} não [tem|têm] elemento ajustável que falhe. [É testado, mas fica|São "
        "testados, mas ficam] sem fator.",
    )
    findings.warnings += note_on(names, fixed, untouched)
    if observed.period_years < 1:
        month = np.array([[period.endswith(f"-{m:02d}") for m in range(1, 13)] for period in observed.periods])
        counts = seen @ (month * 1.0)
        uneven = Text(
            "[Feeder|Feeders] {} [has|have] some calendar months far more often than others. The model has no seasons, "
            "so if faults are seasonal [its factor is|their factors are] biased.",
            "[O alimentador|Os alimentadores] {} [tem|têm] alguns meses do ano muito mais vezes que outros. O modelo "
            "não tem estações, então se as falhas forem sazonais os fatores têm viés.",
        )
        findings.warnings += note_on(names, 2 * counts.min(axis=1) < counts.max(axis=1), uneven)
    if any(math.isclose(whole / study.class_width % 1, 0.5, abs_tol=1e-6) for whole in range(1, 11)):
        findings.warnings.append(
            Text(
                "This class_width puts class edges on whole numbers, where FEC gathers; 0.1 does not.",
                "Este class_width põe limites de classe em números inteiros, onde o FEC se concentra; 0,1 não põe.",
            )
        )
