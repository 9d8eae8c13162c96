"""A layered hot-water tank: cold water enters below, the coil lies in the lower part, and one sensor above it."""

from itertools import pairwise

from quietheat.testbed.inverter.fabric import MINUTE_H

WATER_KWH_PER_L_K = 4.186 / 3600
MAINS_C = 10.0
MIXED_C = 40.0
"""What the taps mix down to. Cooler water is drawn at the same litres a minute, and so carries less heat."""
CUPBOARD_C = 18.0
LAYERS, COIL_LAYERS, SENSOR_LAYER = 10, 4, 4
"""Counted from the bottom."""

_LOSS_KW_PER_K_AT_300_L = 0.0028
"""A measured 300 L tank at 45 °C cools by 0.22 K an hour."""
_BETWEEN_LAYERS_KW_PER_K = 0.003
_SETTLE_MINUTES = 5


class Tank:
    def __init__(self, volume_l: float, temp_c: float) -> None:
        self.layers_c = [temp_c] * LAYERS
        self._layer_kwh_per_k = WATER_KWH_PER_L_K * volume_l / LAYERS
        self._loss_kw_per_k = _LOSS_KW_PER_K_AT_300_L * (volume_l / 300) ** (2 / 3) / LAYERS
        self._minutes = 0

    @property
    def sensor_c(self) -> float:
        return self.layers_c[SENSOR_LAYER]

    @property
    def coil_c(self) -> float:
        return sum(self.layers_c[:COIL_LAYERS]) / COIL_LAYERS

    @property
    def stored_kwh(self) -> float:
        """Above 0 °C."""
        return self._layer_kwh_per_k * sum(self.layers_c)

    def step(self, heat_kw: float, draw_kw: float) -> float:
        """A minute of that heat through the coil, and that demand at the taps. Gives the heat that left, kW."""
        left_kw = self._draw(draw_kw) if draw_kw else 0.0
        if heat_kw:
            rise_k = MINUTE_H * heat_kw / (COIL_LAYERS * self._layer_kwh_per_k)
            self.layers_c[:COIL_LAYERS] = [layer_c + rise_k for layer_c in self.layers_c[:COIL_LAYERS]]
            self._let_warm_water_rise()
        self._minutes += 1
        return left_kw if self._minutes % _SETTLE_MINUTES else left_kw + self._settle()

    def _draw(self, draw_kw: float) -> float:
        """Every layer moves up by a share of itself, in as many turns as keep that share under 1."""
        before_kwh = self.stored_kwh
        turns = int(MINUTE_H * draw_kw / (self._layer_kwh_per_k * (MIXED_C - MAINS_C))) + 1
        for _ in range(turns):
            lead_k = max(self.layers_c[-1], MIXED_C) - MAINS_C
            share = MINUTE_H * draw_kw / (turns * self._layer_kwh_per_k * lead_k)
            self.layers_c = [
                layer_c + share * (below_c - layer_c)
                for below_c, layer_c in pairwise([MAINS_C, *self.layers_c])
            ]
        return (before_kwh - self.stored_kwh) / MINUTE_H

    def _let_warm_water_rise(self) -> None:
        """Layers that are warmer than those above them mix with them."""
        pools: list[tuple[float, int]] = []
        for layer_c in self.layers_c:
            mean_c, count = layer_c, 1
            while pools and pools[-1][0] > mean_c:
                below_c, below = pools.pop()
                mean_c, count = (mean_c * count + below_c * below) / (count + below), count + below
            pools.append((mean_c, count))
        self.layers_c = [mean_c for mean_c, count in pools for _ in range(count)]

    def _settle(self) -> float:
        """Standing loss and conduction are slow, and are booked a few minutes at once."""
        layers_c, before_kwh = self.layers_c, self.stored_kwh
        k_per_kw = _SETTLE_MINUTES * MINUTE_H / self._layer_kwh_per_k
        lost, shared = k_per_kw * self._loss_kw_per_k, k_per_kw * _BETWEEN_LAYERS_KW_PER_K
        self.layers_c = [
            own_c + shared * (below_c + above_c - 2 * own_c) - lost * (own_c - CUPBOARD_C)
            for below_c, own_c, above_c in zip(
                [layers_c[0], *layers_c[:-1]], layers_c, [*layers_c[1:], layers_c[-1]], strict=True
            )
        ]
        return (before_kwh - self.stored_kwh) / MINUTE_H
