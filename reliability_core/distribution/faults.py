"""The one analysis of what faults do, which every evaluation of a network starts from."""

from dataclasses import dataclass

from gridrisk.reliability_core.distribution.effects import Effects
from gridrisk.reliability_core.distribution.meshed import Mesh, build_mesh, searched_effects
from gridrisk.reliability_core.distribution.network import Network, Operation
from gridrisk.reliability_core.distribution.radial import radial_effects
from gridrisk.reliability_core.distribution.topology import Topology, trace_network


@dataclass(frozen=True)
class FaultAnalysis:
    network: Network
    operation: Operation
    topology: Topology
    effects: Effects
    mesh: Mesh | None  # only where there are loops, so that faults can combine into cuts


def analyse_faults(network: Network, operation: Operation) -> FaultAnalysis:
    """Find the effect of each single fault. Every load point must have a closed path to a source."""
    topology = trace_network(network)
    if not (topology.meshed or network.elements.one_way.any() or operation.switching == "device"):
        return FaultAnalysis(network, operation, topology, radial_effects(network, topology, operation), None)
    mesh = build_mesh(network, topology, operation)
    effects = searched_effects(network, topology, operation, mesh)
    return FaultAnalysis(network, operation, topology, effects, mesh if topology.meshed else None)
