"""The report of a spares study: the plan or stock to choose, then where that comes from."""

from gridrisk.tasks.outputs import Answer, Part
from gridrisk.tasks.spares.description import describe
from gridrisk.tasks.spares.evaluation import Evaluation
from gridrisk.tasks.spares.glossary import Glossary
from gridrisk.tasks.spares.inputs import SparesInputs
from gridrisk.tasks.spares.life_report import life_part
from gridrisk.tasks.spares.optimisation import Found
from gridrisk.tasks.spares.parts import precision
from gridrisk.tasks.spares.plan_report import plan_part
from gridrisk.tasks.spares.search_report import search_part
from gridrisk.tasks.spares.sensitivity import Sensitivities
from gridrisk.tasks.spares.sensitivity_report import sensitivity_part
from gridrisk.tasks.spares.stock_report import stock_part
from gridrisk.tasks.text import Text


def compose(
    inputs: SparesInputs,
    stocks: Evaluation | None,
    plans: Evaluation | None,
    found: Found | None,
    sensitivities: Sensitivities | None,
) -> Answer:
    study, whole = inputs.study, Part(cautions=inputs.cautions)
    if plans:
        whole += plan_part(inputs, plans)
        if inputs.goal and found:
            whole += search_part(inputs.goal, found, plans, study.currency)
        if study.sensitivity and sensitivities:
            whole += sensitivity_part(inputs, sensitivities, study.sensitivity.shock or 0.0)
        whole += precision(plans, Glossary(study.currency), study.simulation.seed, "horizons")
    if stocks:
        whole += stock_part(inputs, stocks)
    whole += life_part(inputs)
    title = study.title.text if study.title else Text("Spares for {}", "Reservas para {}").format(inputs.name)
    return whole.finished(title, describe(inputs))
