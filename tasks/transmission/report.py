"""The report of a transmission study: the answer first, then where it comes from."""

from dataclasses import replace

from gridrisk.reliability_core.transmission.settlement import Ledger
from gridrisk.tasks.indices import Scores
from gridrisk.tasks.outputs import Answer, Part
from gridrisk.tasks.report.convergence import run_facts
from gridrisk.tasks.text import Text
from gridrisk.tasks.transmission import fit_report, risk_report
from gridrisk.tasks.transmission.analytical import Analytical
from gridrisk.tasks.transmission.description import describe, laws_table
from gridrisk.tasks.transmission.inputs import Portfolio, TransmissionInputs
from gridrisk.tasks.transmission.ledger import settlement_part
from gridrisk.tasks.transmission.simulation import Simulated
from gridrisk.tasks.transmission.study import TransmissionStudy


def _outlook(
    portfolio: Portfolio,
    study: TransmissionStudy,
    analytical: Analytical | None,
    simulated: Simulated | None,
    replicates: list[Scores] | None,
) -> list[Part]:
    parts = [risk_report.headline(portfolio, analytical, simulated)]
    parts.append(risk_report.ranking(portfolio, study.simulation.seed, analytical, simulated))
    if simulated:
        parts.append(risk_report.risk(portfolio, study, simulated))
    if len(portfolio.variants) > 1:
        parts.append(risk_report.variants(portfolio, analytical, simulated))
    if portfolio.fitted:
        parts.append(fit_report.history(portfolio, portfolio.fitted))
    if replicates and study.history:
        parts.append(fit_report.uncertainty(portfolio, study.history.bootstrap, replicates))
    if portfolio.alternatives:
        parts.append(risk_report.maintenance(portfolio, portfolio.alternatives))
    return parts


def compose(
    inputs: TransmissionInputs,
    analytical: Analytical | None,
    simulated: Simulated | None,
    replicates: list[Scores] | None,
    ledger: Ledger | None,
) -> Answer:
    study, portfolio, facts = inputs.study, inputs.portfolio, {}
    parts = _outlook(portfolio, study, analytical, simulated, replicates) if portfolio else []
    if inputs.claims and ledger:
        parts.append(settlement_part(inputs.claims, ledger))
    if portfolio and simulated:
        parts.append(risk_report.precision(portfolio, study, analytical, simulated))
        facts = run_facts(simulated.outcome, study.simulation.stopping, study.simulation.seed, "years")

    assumptions = describe(inputs)
    assumptions = replace(assumptions, exhibits=assumptions.exhibits + ([laws_table(portfolio)] if portfolio else []))
    title = (
        study.title.text if study.title else Text("Revenue risk of {}", "Risco de receita de {}").format(inputs.name)
    )
    return sum(parts, Part(cautions=inputs.cautions, facts=facts)).finished(title, assumptions)
