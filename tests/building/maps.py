"""With no heat meter a model's kilowatts of heat are its own, so its water is asked at the true power."""

import numpy as np


def mapped_heat_kw(model, power_kw, outdoor_c, flow_c):
    """The heat that a model's maps give for this power. Under a quarter of full speed the unit cycles."""
    drawn_kw, given_kw = (
        np.append(0, each.running(np.linspace(0.25, 1, 50), outdoor_c) * each.flow_factor(flow_c))
        for each in (*model.power_maps, *model.heat_maps)
    )
    return np.interp(power_kw, drawn_kw, given_kw)
