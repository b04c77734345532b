"""Everything a distribution study reads, checked and ready to compute from."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR, LimitError
from gridrisk.reliability_core.distribution.costs import CostCurve
from gridrisk.reliability_core.distribution.cut_sets import candidates
from gridrisk.reliability_core.distribution.faults import FaultAnalysis, analyse_faults
from gridrisk.reliability_core.distribution.groups import Groups, group_by_feeder
from gridrisk.reliability_core.distribution.model import AGEING_SPAN_YEARS
from gridrisk.reliability_core.distribution.network import CUSTOMER_CLASSES, Network
from gridrisk.reliability_core.distribution.planned import Planned
from gridrisk.reliability_core.distribution.topology import pieces
from gridrisk.reliability_core.laws import Law
from gridrisk.tasks.contracts.inputs import ContractInput, read_contracts
from gridrisk.tasks.distribution.conditions import check_storms, note_conditions, read_planned
from gridrisk.tasks.distribution.coordinates import Coordinates, read_coordinates
from gridrisk.tasks.distribution.network_tables import SHARES, read_network
from gridrisk.tasks.distribution.study import Cost, DistributionStudy, LoadCurve
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.importers.output import unused_edits
from gridrisk.tasks.problems import InputError, listing, quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.sources import has_table, read_named
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.text import Text

COST_TABLE, DEFAULT_CURVE = "interruption_cost", "ontario_hydro"
_UNIT_COSTS = tuple(f"{name}_usd_per_kwh" for name in CUSTOMER_CLASSES)
_COST_COLUMNS = (
    Column("curve"),
    Column("origin"),
    *(Column(name, "number", required=True) for name in ("duration_h", *_UNIT_COSTS)),
)


@dataclass(frozen=True)
class DistributionInputs(Inputs):
    study: DistributionStudy
    analysis: FaultAnalysis
    groups: Groups
    element_feeder: np.ndarray
    cost: CostCurve | None
    cost_name: str
    load_factors: np.ndarray | None
    planned: Planned | None
    contracts: tuple[ContractInput, ...]
    coordinates: Coordinates | None = None

    @property
    def network(self) -> Network:
        return self.analysis.network

    @property
    def has_load(self) -> bool:
        return not np.isnan(self.network.load_points.load_kw).any()


def _cost_curve(table: Table, wanted: str | None, source: StudyFile) -> tuple[CostCurve | None, str]:
    names = list(dict.fromkeys(table["curve"]))
    name = wanted or (DEFAULT_CURVE if DEFAULT_CURVE in names else names[0])
    if "" in names and len(names) > 1:
        for index in np.flatnonzero(table["curve"] == ""):
            table.reject(index, "curve", "is empty; name the curve on every row")
        return None, ""
    if name not in names or (not wanted and name != DEFAULT_CURVE and len(names) > 1):
        cause = f"no curve {quoted(wanted)} in" if wanted else "choose a curve of"
        table.reading.problems.append(source.problem(("cost", "curve"), f"{cause} {table.file}: {listing(names, 20)}"))
        return None, ""
    if strays := [other for other in names if other != name and (table["curve"] == other).sum() == 1]:
        note = Text(
            "The cost curve {} has a single point; check that it is not {} misspelt.",
            "A curva de custo {} tem um só ponto; confira se não é {} com erro de grafia.",
        )
        table.reading.warnings.append(note.format(listing(strays), name))
    rows = np.flatnonzero(table["curve"] == name)
    rows = rows[np.argsort(table["duration_h"][rows], kind="stable")]
    for index in rows[1:][np.diff(table["duration_h"][rows]) == 0]:
        table.reject(index, "duration_h", "this curve already has a point at this duration")
    if assumed := sum(origin.lower() == "assumed" for origin in table["origin"][rows]):
        note = Text("{} points of the cost curve {} are assumed.", "{} pontos da curva de custo {} são supostos.")
        table.reading.warnings.append(note.format(assumed, name))
    return CostCurve(table["duration_h"][rows], np.column_stack([table[c][rows] for c in _UNIT_COSTS])), name


def _read_cost(study: DistributionStudy, source: StudyFile, reading: Reading) -> tuple[CostCurve | None, str]:
    cost, folder, table = study.cost or Cost(), source.path(study.network), None
    if cost.file:
        table = read_table(source.path(cost.file), _COST_COLUMNS, reading)
    elif study.cost or has_table(folder, COST_TABLE, reading):
        table = read_named(folder, COST_TABLE, _COST_COLUMNS, reading)
    return (None, "") if table is None else _cost_curve(table, cost.curve, source)


def _read_load_curve(curve: LoadCurve, source: StudyFile, reading: Reading) -> np.ndarray | None:
    table = read_table(source.path(curve.file), [Column(curve.column, "number", required=True)], reading)
    if table is None:
        return None
    factors = table[curve.column]
    steps = int(np.ceil(HOURS_PER_YEAR / curve.step_h))
    if not factors[:steps].any():
        reading.add("the load is 0 throughout", table.file, None, curve.column)
    if factors.size * curve.step_h > HOURS_PER_YEAR + 24:  # a leap year's last day may go
        cause = f"{factors.size} steps of {curve.step_h:g} h are more than a year; set the length of a step"
        reading.problems.append(source.problem(("load_curve", "step_h"), cause))
    return factors


def _loop_note(analysis: FaultAnalysis) -> list[Text]:
    """Warn where `self_clearing` assumes protection that the table does not list."""
    network, loop = analysis.network, analysis.topology.loop
    e, fails = network.elements, network.elements.failure_rate > 0
    zone = pieces(network, e.protects | e.is_tie)
    # Listed protection does the same only for a zone that is a plain stretch between two devices.
    exits = np.bincount(zone[np.concatenate([e.from_bus[e.protects], e.to_bus[e.protects]])], minlength=zone.size)
    exits[zone[network.load_points.bus]] += 2
    bare = fails & (loop >= 0) & (exits[zone[analysis.topology.site]] > 2)
    if analysis.operation.loop_faults == "devices" or not bare.any():
        return []
    warning = Text(
        "A fault on a loop is assumed to take out that element alone, but the table lists no protection at both "
        "ends of {}. Set meshed.loop_faults: devices to use only the breakers and fuses listed.",
        "Supõe-se que uma falta em malha retira apenas o próprio elemento, mas a tabela não traz proteção nas duas "
        "pontas de {}. Use meshed.loop_faults: devices para considerar só os disjuntores e fusíveis listados.",
    )
    return [warning.format(listing(e.ids[bare]))]


def _analyse(network: Network, study: DistributionStudy, source: StudyFile) -> FaultAnalysis:
    try:
        analysis = analyse_faults(network, study.operation)
        if study.meshed and "analytical" in study.methods:
            candidates(analysis, study.meshed.order)
    except LimitError as error:
        raise InputError(source.problem(("meshed",) if study.meshed else ("network",), str(error))) from None
    return analysis


def read_inputs(source: StudyFile) -> DistributionInputs:
    """Raises `InputError` with every problem found. Writes nothing."""
    return read_with_points(source, Reading(hashes=dict(source.hashes)))[0]


def read_with_points(source: StudyFile, reading: Reading, *more_columns: Column) -> tuple[DistributionInputs, Table]:
    """The same, and the table of load points with further columns."""
    study = source.validate(DistributionStudy)
    cost, cost_name = _read_cost(study, source, reading)
    found = read_network(study, source, reading, with_shares=cost is not None, more_point_columns=more_columns)
    load_factors = _read_load_curve(study.load_curve, source, reading) if study.load_curve else None
    planned, contracts = None, tuple[ContractInput, ...]()
    if found is not None:
        planned = read_planned(study, found, source)
        check_storms(study, found, source)
        contracts = read_contracts(study, found.network.load_points, source, reading)
    reading.raise_if_any()
    assert found is not None
    network, points = found.network, found.network.load_points

    if np.isnan(points.load_kw).any():
        reading.warnings.append(
            Text(
                "The load points have no average_load_kw, so energy not supplied and its cost are undefined.",
                "Os pontos de carga não têm average_load_kw, então a energia não suprida e seu custo são indefinidos.",
            )
        )
        if study.cost or study.load_curve:
            key = "cost" if study.cost else "load_curve"
            raise InputError(source.problem((key,), "needs the load points' column average_load_kw"))
        cost = None
    elif cost is not None and np.isnan(points.shares).any():
        if study.cost:
            raise InputError(source.problem(("cost",), f"needs the load points' columns {', '.join(SHARES)}"))
        note = Text(
            "There are cost curves, but the load points have no {}, so the interruption cost is undefined.",
            "Há curvas de custo, mas os pontos de carga não têm {}, então o custo de interrupção é indefinido.",
        )
        reading.warnings.append(note.format(", ".join(SHARES)))
        cost = None

    stopping = study.simulation.stopping
    ageing = any(network.laws[law] != Law() for law in np.unique(network.elements.failure_law))
    if "monte_carlo" in study.methods and ageing and stopping.most < 2 * AGEING_SPAN_YEARS:
        cause = f"with a failure law that is not exponential, errors need at least {2 * AGEING_SPAN_YEARS} years"
        raise InputError(source.problem(("simulation",), cause))

    analysis = _analyse(network, study, source)
    if analysis.mesh is not None:
        reading.warnings.extend(_loop_note(analysis))
    reading.warnings.extend(note_conditions(study, meshed=analysis.mesh is not None))
    # How long to run, what the files are called, how the report is worded and what is paid do not make a new study.
    loose = {"title", "language", "assumptions", "network", "simulation", "cost", "load_curve", "methods", "contracts"}
    identity = fingerprint(
        keys=study.model_dump(mode="json", exclude_defaults=True, exclude=loose),
        methods=sorted(set(study.methods)),
        seed=study.simulation.seed,
        network=network,
        cost=cost,
        load_curve=study.load_curve and (load_factors, study.load_curve.step_h),
        planned=planned,
    )
    reading.warnings += [] if reading.held else unused_edits(source.path(study.network))
    coordinates = read_coordinates(source.path(study.network), network, reading)
    groups = group_by_feeder(replace(points, load_kw=np.nan_to_num(points.load_kw)))
    inputs = DistributionInputs(
        study=study,
        name=source.name,
        fingerprint=identity,
        hashes=reading.hashes,
        warnings=tuple(reading.warnings),
        analysis=analysis,
        groups=groups,
        element_feeder=found.element_feeder,
        cost=cost,
        cost_name=cost_name,
        load_factors=load_factors,
        planned=planned,
        contracts=contracts,
        coordinates=coordinates,
    )
    return inputs, found.point_table
