"""Whether a log bears a fitted model out."""

from dataclasses import replace

import numpy as np

from quietheat.building.arx import Arx
from quietheat.building.checks import flaws
from quietheat.building.fit_arx import fit_arx
from quietheat.building.fit_greybox import adjust_greybox
from quietheat.building.model import BuildingModel
from quietheat.building.prepare import FitLog

# Knowing the heating must lower the error by more than chance would: 6 % on three days, 2 % on a fortnight.
_LEAST_GAIN = 0.01
_CHANCE_GAIN_DAYS = 0.15


def faults_of_fit(data: FitLog, model: BuildingModel, score: float) -> list[str]:
    """Reasons not to use a model that was fitted to this log with this score.

    A grey box is physical whatever the log says, so being free of flaws proves nothing. It must also fit
    clearly better than the same kind of model does when told only the mean of the heating.
    """
    if found := flaws(model):
        return found
    mean = np.broadcast_to(data.command[data.usable].mean(axis=0), data.command.shape)
    told = replace(data.log, heat_kw=None, flow_temp_c=None, defrost_share=None, backup_kw=None)
    blind = replace(data, log=told.with_column(data.driven_by, mean))
    if isinstance(model.house, Arx):
        _, blind_score = fit_arx(blind, model.house.orders)
    else:
        blind_score = adjust_greybox(blind, model, shapes_heat=False).score
    if blind_score > score * (1 + _LEAST_GAIN + _CHANCE_GAIN_DAYS / data.days):
        return []
    return ["the indoor temperature is explained as well without the heating"]
