"""A study over many networks in words and tables."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gridrisk.tasks.distribution.description import CUSTOMERS, describe
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.report.document import Field, Phrase, Section, Table, numbers
from gridrisk.tasks.text import Text
from gridrisk.tasks.utility.inputs import UtilityInputs, unmatched
from gridrisk.tasks.utility.networks import Survey, read_parcel

NETWORK = Text("Network", "Rede")


def common_notes(surveys: Mapping[str, Survey]) -> list[Text]:
    """The networks' warnings, one of each kind."""
    kinds: dict[str, dict[str, Text]] = {}
    for name, survey in surveys.items():
        for note in survey.warnings:
            words = re.sub(r"[\d\u202f]", "", note.en)
            # What follows the first words is mostly ids, but a note on the data's origin ends in what matters.
            kinds.setdefault(words if "marked as" in words else words[:24], {}).setdefault(name, note)
    one, several = Text("{}: {}", "{}: {}"), Text("{0}: {2} Likewise in {1} more.", "{0}: {2} Algo assim em mais {1}.")
    firsts = [(*next(iter(own.items())), len(own) - 1) for own in kinds.values()]
    everywhere = set.intersection(*(set(survey.warnings) for survey in surveys.values()))
    return [
        note
        if note in everywhere and "marked as" not in note.en
        else (several.format(name, more, note) if more else one.format(name, note))
        for name, note, more in firsts
    ]


def describe_utility(inputs: UtilityInputs, surveys: Mapping[str, Survey]) -> Section:
    study, own = inputs.study, surveys.values()
    one = describe(replace(inputs.sample, study=study.model_copy(update={"planned_outages": ()}), planned=None))
    size = Text(
        "{} [network|networks] of {} elements in all. Each is simulated by itself, and a tie to another is taken as "
        "live.",
        "{} [rede|redes], com {} elementos ao todo. Cada uma é simulada à parte, e uma interligação com outra é tida "
        "como energizada.",
    )
    paragraphs: list[Phrase] = [size.format(len(own), sum(survey.elements for survey in own))]
    if study.planned_outages:
        planned = Text(
            "Planned outages follow the study's {} [rule|rules].",
            "Os desligamentos programados seguem {} [regra|regras].",
        )
        paragraphs.append(planned.format(len(study.planned_outages)))
    else:
        paragraphs += one.paragraphs[1:]
    fields = [
        Field(NETWORK, list(surveys)),
        numbers(Text("Elements", "Elementos"), np.array([survey.elements for survey in own])),
        numbers(Text("Load points", "Pontos de carga"), np.array([survey.load_points for survey in own])),
        numbers(CUSTOMERS, np.array([survey.cells.customers.sum() for survey in own])),
    ]
    exhibits = [Table(Text("Network data", "Dados da rede"), fields), *one.exhibits[1:]]
    if notes := [(name, note) for name, survey in surveys.items() for note in survey.warnings]:
        names, texts = zip(*notes, strict=True)
        title = Text("Notes by network", "Notas por rede")
        exhibits.append(Table(title, [Field(NETWORK, names), Field(Text("Note", "Nota"), texts)]))
    return replace(one, paragraphs=paragraphs, exhibits=exhibits)


def check_utility(inputs: UtilityInputs) -> Section:
    """Read every network here, and raise `InputError` with all that is wrong."""
    surveys, problems = {}, list[Problem]()
    for parcel in inputs.parcels:
        try:
            surveys[parcel.name] = read_parcel(inputs.common, parcel).survey
        except InputError as error:
            problems += error.problems
    if problems := problems or unmatched(inputs.common, (match for own in surveys.values() for match in own.matches)):
        raise InputError(*problems)
    section = describe_utility(inputs, surveys)
    return replace(section, paragraphs=[*section.paragraphs, *common_notes(surveys)], exhibits=section.exhibits[:2])
