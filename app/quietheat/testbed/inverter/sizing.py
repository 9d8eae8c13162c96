"""A simulated home that stands for a real site: its heat loss, weight, emitters, unit, tank, tariff and street."""

from dataclasses import replace

import numpy as np

from quietheat.acoustics.profiles import TYPICAL, Profile
from quietheat.building.greybox import GreyBox
from quietheat.building.heat_pump import RATING_OUTDOOR_C
from quietheat.building.model import BuildingModel
from quietheat.building.templates import EMITTERS, EmitterName
from quietheat.control.site import Site
from quietheat.errors import ConfigError, ModelError
from quietheat.service.sites.site_file import SiteSettings
from quietheat.testbed.inverter.fabric import ROOM_HOURS, SCREED_HOURS
from quietheat.testbed.inverter.home import DESIGN_INDOOR_C, DESIGN_SPAN_K, HOMES, Home
from quietheat.testbed.loop import lowest_modulation
from quietheat.testbed.scenario import Tariff
from quietheat.testbed.street import ProfileStreet, Street

_SLOWEST_SPEED = 0.15
_FLOOR_FROM_HOURS = 1.5
"""An emitter that takes longer than this to answer is a floor."""
_MASS_HOURS_RANGE = (15.0, 150.0)
_FLOW_RANGE_C = (28.0, 60.0)
_COP_FACTOR_RANGE = (0.7, 1.3)
_MOST_MISMATCH = 20
_CURVES_OUTDOOR_C = 2.0
"""Where a site file's own curves are taken to hold, as `init` writes them."""


def with_settings_of(home: Home, site: Site) -> Home:
    """The same house, with that site's sound, speeds, tank and heater."""
    unit = site.heat_pump[0]
    if (slowest := lowest_modulation(unit)) < _SLOWEST_SPEED:
        raise ConfigError(
            f"heat_pump.min_modulation: the simulated inverter unit runs no slower than {_SLOWEST_SPEED:g}, "
            f"and the site has {slowest:g}; give --min-modulation"
        )
    home = replace(
        home,
        min_speed=slowest,
        sound_dba=unit.sound_dba,
        quiet_levels=site.command.quiet_levels or home.quiet_levels,
        backup_kw=site.backup.power_kw if site.backup else home.backup_kw * home.size,
    )
    if tank := site.hot_water:
        own_c = min(max(home.settings.tank_c, tank.min_c + tank.hysteresis_k), tank.max_c)
        settings = replace(home.settings, tank_c=own_c, tank_hysteresis_k=tank.hysteresis_k)
        home = replace(home, tank_l=tank.volume_l, hot_water_kwh=tank.daily_kwh, settings=settings)
    return home


def sized_home(site: Site, model: BuildingModel) -> Home:
    """House and unit as the site's model has them. What it does not say is that of the usual home."""
    emitter = _emitter(model)
    home, heat_kw_per_drive = _sized_unit(HOMES[emitter], site, model)
    system, step_minutes = model.own_system()
    steady = system.c @ np.linalg.solve(
        np.eye(system.states) - system.a, np.column_stack([system.b, system.e])
    )
    k_per_drive, k_per_outdoor_k = steady[0, :2].tolist()
    if min(k_per_drive, k_per_outdoor_k) <= 0:
        raise ModelError("the model shows no heat loss to size a simulated house by")
    heat_loss_kw = DESIGN_SPAN_K * heat_kw_per_drive * k_per_outdoor_k / k_per_drive
    if isinstance(model.house, GreyBox):
        heat_loss_kw = DESIGN_SPAN_K * heat_kw_per_drive * model.house.heat_loss_kw_per_k()
    if not home.unit_kw / _MOST_MISMATCH < heat_loss_kw < home.unit_kw * _MOST_MISMATCH:
        raise ModelError(
            f"by the model the house loses {heat_loss_kw:.3g} kW at −10 °C and the unit gives {home.unit_kw:.3g} kW; "
            "no simulated home can be sized to that"
        )
    slowest_hours = -step_minutes / 60 / np.log(np.abs(np.linalg.eigvals(system.a)).max())
    mass_hours = slowest_hours - ROOM_HOURS - SCREED_HOURS * (emitter == "floor")
    flow_c = home.design_flow_c
    for water in model.waters:
        flow_c = DESIGN_INDOOR_C + water.offset_k + water.steady_k_per_kw * heat_loss_kw
    return replace(
        home,
        heat_loss_kw=heat_loss_kw,
        mass_hours=float(np.clip(mass_hours, *_MASS_HOURS_RANGE)),
        design_flow_c=float(np.clip(flow_c, *_FLOW_RANGE_C)),
    )


def tariff_of(site: SiteSettings) -> Tariff | None:
    """The plant's tariff of the same kind as the site's: flat, day and night, or by the hour."""
    if site.price is None:
        return None
    if site.price.per_kwh is None:
        return "highly_dynamic"
    return "dynamic" if site.price.periods else "constant"


def street_of(site: SiteSettings) -> Street | None:
    """None unless the site describes its street by a profile."""
    ambient = site.ambient
    if ambient and ambient.typical:
        profile = TYPICAL[ambient.typical]
    elif ambient and ambient.profile_dba:
        profile = Profile(
            "the site's profile", ambient.profile_dba, ambient.weekend_profile_dba or ambient.profile_dba
        )
    else:
        return None
    return ProfileStreet(f"{profile.title}, known in advance", profile)


def _emitter(model: BuildingModel) -> EmitterName:
    house, hours = model.house, EMITTERS["floor"].hours
    if model.waters:
        hours = model.waters[0].hours
    elif isinstance(house, GreyBox) and (node := int(house.heat_share[:, 0].argmax())):
        hours = house.capacity_kwh_per_k[node] / house.conductance_kw_per_k[node].sum()
    return "floor" if hours > _FLOOR_FROM_HOURS else "radiators"


def _sized_unit(home: Home, site: Site, model: BuildingModel) -> tuple[Home, float]:
    """The home with a unit of the site's full output and COP; and the heat in kW for one of the model's drive."""
    unit, outdoor_c, flow_c = site.heat_pump[0], RATING_OUTDOOR_C, EMITTERS[home.emitter].flow_c
    if unit.heat_kw or unit.power_kw:
        outdoor_c = _CURVES_OUTDOOR_C
    heat_kw, power_kw = (
        curve[-1][1]
        if curve
        else float(maps[0].running(1, outdoor_c) * maps[0].flow_factor(flow_c))
        if maps
        else 0
        for curve, maps in ((unit.heat_kw, model.heat_maps), (unit.power_kw, model.power_maps))
    )
    if not (heat_kw or power_kw):
        raise ModelError("neither the model nor heat_pump gives the unit's heat or power, to size it by")
    usual_heat_kw, usual_power_kw = home.rated_kw(1.0, outdoor_c, flow_c)
    usual_cop = usual_heat_kw / usual_power_kw
    heat_kw, power_kw = heat_kw or power_kw * usual_cop, power_kw or heat_kw / usual_cop
    home = replace(
        home,
        unit_kw=home.unit_kw * heat_kw / usual_heat_kw,
        cop_factor=float(np.clip(heat_kw / power_kw / usual_cop, *_COP_FACTOR_RANGE)),
    )
    if model.uses_heat_map or model.driven_by == "heat_kw":
        return home, 1.0
    return home, heat_kw / power_kw if model.driven_by == "power_kw" else heat_kw
