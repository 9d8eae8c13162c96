"""The building: seven heat capacities joined by conductances.

    C dT/dt = sum of G (T_neighbour - T) + gains

Floor pipes warm the screed above and the slab below. The screed warms the air and radiates to the light
surfaces (the "lining": ceiling and glazing) and to the heavy walls, which have an inner and an outer
layer. Air, lining and outer wall lose heat to the outdoors, the last two also to the sky, the slab to the
seasonal ground; wind adds to the loss.
Sun through the south glazing lands on screed, lining and walls. The indoor temperature is
operative: half air, half surfaces.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from quietheat.testbed.emulator.conditions import CONVECTIVE_GAIN_W, RADIANT_GAIN_W
from quietheat.units import Floats

NODES = ("pipes", "screed", "slab", "air", "lining", "wall", "outer_wall")
# Temperatures in °C, sunlight in W/m², `home` 0 or 1, and a constant 1. Whoever steps the network
# multiplies `wind`, in m/s, by outdoor minus indoor temperature first. `summer` and `autumn` are the
# two phases of the ground's yearly wave: 1 on 2 July and on 1 October, -1 half a year later.
LOADS = (
    "outdoor",
    "sky",
    "south_direct",
    "south_scattered",
    "horizontal",
    "wind",
    "summer",
    "autumn",
    "home",
    "one",
)
# The columns of every matrix here. `floor_heat` is what the water gives to the pipes, in W.
TERMS = (*NODES, "floor_heat", *LOADS)
GROUND_C = 10.5  # the year's mean air temperature in Brussels
# Shares of the indoor surfaces, by area, in a room of 12 × 16 × 2.7 m
_SURFACES = {"screed": 0.36, "lining": 0.40, "wall": 0.24}


@dataclass(frozen=True)
class Network:
    capacities_mj_k: dict[str, float]  # by node
    conductances_w_k: dict[str, float]  # by "node-node", "node-outdoor", "node-sky" or "node-ground"
    gains: dict[str, float]  # by "load-node": watts into the node for each unit of the load; m² for sunlight

    def rates(self) -> Floats:
        """The matrix that gives dT/dt of each node, in K/s, from the `TERMS`."""
        flows = np.zeros((len(NODES), len(TERMS)))
        at = TERMS.index
        for link, conductance in self.conductances_w_k.items():
            node, other = link.split("-")
            flows[at(node), at(node)] -= conductance
            if other == "ground":
                flows[at(node), at("one")] += conductance * GROUND_C
                continue
            flows[at(node), at(other)] += conductance
            if other in NODES:
                flows[at(other), at(other)] -= conductance
                flows[at(other), at(node)] += conductance
        for link, gain in self.gains.items():
            load, node = link.split("-")
            flows[at(node), at(load)] += gain
        flows[at("pipes"), at("floor_heat")] = 1
        flows[at("air"), at("home")] = CONVECTIVE_GAIN_W
        for node, share in _SURFACES.items():
            flows[at(node), at("home")] = share * RADIANT_GAIN_W
        return np.asarray(flows / [[self.capacities_mj_k[node] * 1e6] for node in NODES])

    def transition(self, step_s: float) -> Floats:
        """The matrix that gives the nodes one step later from the `TERMS`; exact while the loads hold."""
        square = np.zeros((len(TERMS), len(TERMS)))
        square[: len(NODES)] = self.rates()
        return np.asarray(expm(square * step_s)[: len(NODES)])


def operative_weights() -> Floats:
    """The share of each node in the indoor temperature."""
    return np.array([0.5 if node == "air" else _SURFACES.get(node, 0) / 2 for node in NODES])
