"""The house that is served when no site file is given. Its figures are invented, and typical."""

from quietheat.acoustics.profiles import STUDY_PROFILE_DBA
from quietheat.building.model import BuildingModel
from quietheat.building.prior import first_model
from quietheat.service.sites.site_file import SiteSettings

_MIN_MODULATION = 0.25


def demo_house() -> tuple[SiteSettings, BuildingModel]:
    """8 kW of heat loss, floor heating and a 10 kW unit that jumps from silence to 42 dB, in Brussels."""
    settings = SiteSettings.model_validate(
        {
            "timezone": "Europe/Brussels",
            "heat_pump": {"min_modulation": _MIN_MODULATION, "sound_dba": [[_MIN_MODULATION, 42], [1, 54]]},
            "ambient": {"profile_dba": STUDY_PROFILE_DBA},
        }
    )
    return settings, first_model(design_heat_loss_kw=8, unit_heat_kw=10, min_modulation=_MIN_MODULATION)
