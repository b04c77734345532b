"""The one analysis of what faults do, which every evaluation of a network starts from."""

from dataclasses import dataclass

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.distribution.effects import Effects
from gridrisk.reliability_core.distribution.meshed import Mesh, build_mesh, searched_effects
from gridrisk.reliability_core.distribution.network import Network, Operation
from gridrisk.reliability_core.distribution.radial import radial_effects
from gridrisk.reliability_core.distribution.staged import staged_effects
from gridrisk.reliability_core.distribution.topology import Topology, trace_network


@dataclass(frozen=True)
class FaultAnalysis:
    network: Network
    operation: Operation
    topology: Topology
    effects: Effects
    mesh: Mesh | None  # only where there are loops, so that faults can combine into cuts


def needs_search(network: Network, topology: Topology) -> bool:
    return topology.meshed or bool((network.elements.one_way & ~network.elements.is_tie).any())


def analyse_faults(network: Network, operation: Operation) -> FaultAnalysis:
    """Find the effect of each single fault. Every load point must have a closed path to a source."""
    topology, e = trace_network(network), network.elements
    if not needs_search(network, topology):
        staged = operation.switching == "device" or not operation.upstream_restoration
        find = staged_effects if staged or e.spare_kw is not None or e.one_way.any() else radial_effects
        return FaultAnalysis(network, operation, topology, find(network, topology, operation), None)
    if e.spare_kw is not None or e.transfer_h is not None:
        raise LimitError("spare capacities and transfer times need a radial network in which only ties are one-way")
    mesh = build_mesh(network, topology, operation)
    effects = searched_effects(network, topology, operation, mesh)
    return FaultAnalysis(network, operation, topology, effects, mesh if topology.meshed else None)
