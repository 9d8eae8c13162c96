"""The flags that choose the inverter plant, and the trial that they describe."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from quietheat.cli._loop import flag
from quietheat.control.site import Lever
from quietheat.errors import InputError
from quietheat.service.sites.site_file import SiteSettings
from quietheat.testbed.experiment import Fitted
from quietheat.testbed.inverter.home import HOMES, HomeName
from quietheat.testbed.inverter.house import USUAL_BAND_C
from quietheat.testbed.inverter.sizing import sized_home, street_of, tariff_of, with_settings_of
from quietheat.testbed.inverter.trial import FIRST_MODEL, Trial, WeekName, week
from quietheat.testbed.strategy import Strategy
from quietheat.testbed.street import StudyStreet

INVERTER = "The inverter plant"
TITLE = "Left alone, in silent mode, and with quietheat"
_MOST_PANELS_KW = 200

PlantName = Literal["boptest", "inverter"]
HomeFlag = Annotated[
    HomeName | None,
    flag(INVERTER, "A heavy house with floor heating (the default), or a light one with radiators."),
]
WeekFlag = Annotated[WeekName | None, flag(INVERTER, "The kind of week. Default: frosty.")]
LeverFlag = Annotated[Lever | None, flag(INVERTER, "What is written. Default: the site's, or flow_temp.")]
PanelsFlag = Annotated[
    float | None, flag(INVERTER, "Solar panels. Default: the site's, or none.", metavar="KW")
]
LearningDaysFlag = Annotated[
    int | None, flag(INVERTER, "Days of control before the scored ones. Default: 4.", metavar="N")
]


@dataclass(frozen=True)
class Choice:
    home: HomeName | None
    week: WeekName | None
    lever: Lever | None
    panels_kw: float | None
    learning_days: int | None

    def refuse_on_boptest(self) -> None:
        refuse("needs --plant inverter", **vars(self))


def refuse(reason: str, **flags: object) -> None:
    """An error for the first of these flags that was given."""
    for name, value in flags.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} {reason}")


def chosen_trial(
    choice: Choice,
    strategy: Strategy,
    given: Fitted | None,
    files: tuple[Path | None, Path | None],
    band_c: tuple[float, float] | None,
    **days: Any,
) -> tuple[Trial, Strategy, Fitted]:
    """With a site file, which is the strategy's base, the plant is sized to it. `files` are weather and prices."""
    base, home, panels_kw = strategy.base, HOMES[choice.home or "floor"], choice.panels_kw
    street = None
    if isinstance(base, SiteSettings) and given:
        refuse("names a usual home, and --config sizes one to the site: leave one out", home=choice.home)
        home = sized_home(base, given.model)
        if not band_c:
            band_c, days["scheduled"] = (
                (base.comfort.min_c[0], base.comfort.max_c[0]),
                bool(base.comfort.schedule),
            )
        street, days["tariff"] = street_of(base), days["tariff"] or tariff_of(base)
        if panels_kw is None and base.solar:
            panels_kw = sum(base.solar.peak_kw or ())
    if not 0 <= (panels_kw or 0) <= _MOST_PANELS_KW:
        raise InputError(f"--panels-kw must lie between 0 and {_MOST_PANELS_KW}")
    scenario = week(
        choice.week or "frosty", *files, band_c=band_c, learning_days=choice.learning_days, **days
    )
    trial = Trial(replace(home, panels_kw=panels_kw or 0.0), scenario, street or StudyStreet(), *files)
    strategy = replace(strategy, base=base or trial.site(), lever=choice.lever)
    site = strategy.site()
    home = with_settings_of(trial.home, site)
    if not base:  # the usual home's residents draw what they draw, whatever the site's first guess
        home = replace(home, hot_water_kwh=trial.home.hot_water_kwh)
    trial = replace(trial, home=replace(home, airing_above_c=(band_c or USUAL_BAND_C)[1]), own_site=site)
    return trial, strategy, given or Fitted(trial.first_model(), FIRST_MODEL)
