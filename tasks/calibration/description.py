"""A calibration study in words and tables: what `check` prints, and what the data cannot tell apart."""

import numpy as np

from gridrisk.reliability_core.calibration.zones import protecting_devices
from gridrisk.tasks.calibration import glossary as g
from gridrisk.tasks.calibration.inputs import CalibrationInputs
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Field, Phrase, Section, Table, numbers
from gridrisk.tasks.text import Text


def describe(inputs: CalibrationInputs) -> Section:
    study, observed = inputs.study, inputs.feeders
    period = Text("years", "anos") if observed.period_years == 1 else Text("months", "meses")
    setting = Text(
        "A radial network of {} elements, {} of them selected for adjustment, run with ties: {} and restoration: {}. "
        "Periods are {}. Tests and intervals have {} % confidence.",
        "Rede radial de {} elementos, {} deles [selecionado|selecionados] para ajuste, operada com ties: {} e "
        "restoration: {}. Os períodos são {}. Testes e intervalos têm {} % de confiança.",
    ).format(
        inputs.chosen.size, int(inputs.chosen.sum()), study.ties, study.restoration, period, 100 * study.confidence
    )
    model = Text(
        "Rates are taken as constant over the record, and faults as independent. The record should hold only what "
        "the network models: no planned outages, and no faults of the supply or of the low voltage.",
        "As taxas são tomadas como constantes no histórico, e as falhas como independentes. O histórico deve conter "
        "só o que a rede modela: sem desligamentos programados, nem falhas do suprimento ou da baixa tensão.",
    )
    fields = [
        Field(g.FEEDER, observed.ids),
        numbers(Text("Periods", "Períodos"), (~np.isnan(observed.values["fec"])).sum(axis=1) * 1.0),
        numbers(Text("Observed FEC (1/yr)", "FEC observado (1/ano)"), observed.yearly_mean("fec")),
        numbers(
            Text("Database FEC (1/yr)", "FEC do banco (1/ano)"), np.array([sum(f.cumulant(1)) for f in inputs.faults])
        ),
        numbers(Text("Adjustable part", "Parte ajustável"), np.array([f.cumulant(1)[1] for f in inputs.faults])),
    ]
    table = Table(Text("The record", "O histórico"), fields)
    return Section(
        Text("Data and assumptions", "Dados e premissas"), [setting, model], [table] if inputs.faults else []
    )


def identifiability(inputs: CalibrationInputs) -> Section:
    devices, ids = protecting_devices(inputs.analysis), inputs.analysis.network.elements.ids
    rows = [
        (
            name,
            ids[device],
            100 * faults.customers[own][0] / faults.served,
            own.sum(),
            listing(ids[faults.element[own]], 6),
        )
        for name, faults in zip(inputs.feeders.ids, inputs.faults, strict=True)
        for device in np.unique(devices[faults.element[faults.adjustable]])
        for own in [faults.adjustable & (devices[faults.element] == device)]
    ]
    title = Text("What the data cannot tell apart", "O que os dados não distinguem")
    if not rows:
        return Section(title)
    feeder, device, share, count, members = zip(*rows, strict=True)
    limits: Phrase = Text(
        "FEC gives one factor for a feeder; it does not say which element is wrong. Elements that interrupt the same "
        "share of the customers look alike in FEC, and those under one protective device look alike in FIC too. Only "
        "durations or fault records separate them. An error in an element that is not adjustable, or in a switching "
        "time, is put down to the adjustable rates and repair times.",
        "O FEC dá um fator por alimentador; não diz qual elemento está errado. Elementos que interrompem a mesma "
        "parcela dos clientes são iguais no FEC, e os de um mesmo dispositivo de proteção são iguais também no FIC. Só "
        "durações ou registros de falha os separam. Um erro em elemento não ajustável, ou em tempo de manobra, é "
        "atribuído às taxas e aos tempos de reparo ajustáveis.",
    )
    fields = [
        Field(g.FEEDER, feeder),
        Field(Text("Protective device", "Dispositivo de proteção"), device),
        numbers(Text("Customers interrupted (%)", "Clientes interrompidos (%)"), np.array(share)),
        numbers(Text("Elements", "Elementos"), np.array(count, float)),
        Field(Text("Which", "Quais"), members),
    ]
    return Section(title, [limits], [Table(Text("Protection zones", "Zonas de proteção"), fields)])
