"""Brings the unit's settings to what is ordered, and all others back to the unit's own."""

import logging

from quietheat.bridge.config import Config
from quietheat.bridge.drivers.link import LinkError
from quietheat.bridge.journal import Entry, Journal
from quietheat.bridge.orders import Group
from quietheat.bridge.points import Raw, same, shown
from quietheat.bridge.setting import Rules, Setting
from quietheat.bridge.unit import Samples, Unit

log = logging.getLogger(__name__)


class Keeper:
    def __init__(self, config: Config, unit: Unit, journal: Journal) -> None:
        self._unit, self._journal = unit, journal
        table, saved = config.file.unit, journal.saved.settings
        rules = Rules(60 * table.manual_hold_minutes, table.max_writes_per_hour, config.profile.volatile)
        keys = {name: f"{name} at {config.points[name].address}" for name in config.settings}
        self._settings = {
            name: Setting(
                name, config.points[name], saved.setdefault(key, Entry()), rules, unit.released(name)
            )
            for name, key in keys.items()
        }
        for key, entry in saved.items():
            if entry.own is not None and key in keys.values():
                log.warning("The last run did not hand back %s; restoring it first.", key)
            elif entry.own is not None:
                log.error("%s is no longer configured. Set it back to %s at the unit.", key, shown(entry.own))
        self.remarks: list[str] = []
        """What stood in the way of the last orders."""

    @property
    def held(self) -> dict[str, str]:
        """The unit's own value of each setting that it is not known to have back."""
        owns = {name: (setting, setting.entry.own) for name, setting in self._settings.items()}
        return {name: setting.text(own) for name, (setting, own) in owns.items() if own is not None}

    def awaiting(self, now_s: float) -> bool:
        return any(setting.in_flight(now_s) for setting in self._settings.values())

    def apply(self, groups: list[Group], samples: Samples, now_s: float, hurry: bool = False) -> bool:
        """One round. True if something was written, which a new sample may confirm."""
        self.remarks = []
        for name, setting in self._settings.items():
            setting.observe(samples[name], now_s)
        ordered: set[str] = set()
        wrote = False
        for group in groups:
            wanted = self._feasible(group, now_s)
            ordered |= wanted.keys()
            for name, raw in wanted.items():
                wrote |= self._drive(self._settings[name], raw, now_s, hurry)
                if not same(self._settings[name].seen, raw):
                    break  # the next makes sense only once this one holds
        for name, setting in reversed(self._settings.items()):
            if name not in ordered:
                wrote |= self._drive(setting, None, now_s, hurry)
        self._save()
        return wrote

    def _feasible(self, group: Group, now_s: float) -> dict[str, Raw]:
        """All of a group; or, if a member cannot be written, only those that need no write."""
        members = [self._settings[name] for name in group]
        wanted = {each.name: each.point.encode(group[each.name]) for each in members}
        for each in members:
            if each.problem:
                self.remarks.append(f"{each.name} is not written while it cannot be read: {each.problem}.")
            elif each.stands(now_s):
                self.remarks.append(f"{each.name} was changed at the unit, and is left alone.")
        if not any(each.problem or each.left_over or each.stands(now_s) for each in members):
            return wanted
        kept = (each.name for each in members if same(each.seen, wanted[each.name]) and not each.left_over)
        return {name: wanted[name] for name in kept}

    def _drive(self, setting: Setting, wanted: Raw | None, now_s: float, hurry: bool) -> bool:
        was_held = setting.entry.own is not None
        raw = setting.due(wanted, now_s, hurry)
        if setting.attempts > 1:
            self.remarks.append(f"The unit has not taken {setting.name}; trying again.")
        if raw is None:
            if wanted is None and was_held and setting.entry.own is None:
                log.info("%s is back on the unit's own value.", setting.name)
            elif wanted is not None and not same(setting.seen, wanted) and setting.worn(now_s):
                self.remarks.append(f"{setting.name} waits for unit.max_writes_per_hour.")
            return False
        setting.about_to_write(raw, now_s)
        if not self._save() and not same(raw, setting.entry.own):
            return False
        log.info("%s %s = %s", "Restoring" if wanted is None else "Writing", setting.name, setting.text(raw))
        try:
            self._unit.write(setting.name, raw)
        except LinkError as error:
            log.warning("%s was not written: %s.", setting.name, error)
        return True

    def _save(self) -> bool:
        try:
            self._journal.save()
        except OSError as error:
            self.remarks.append(
                f"{self._journal.path} cannot be saved ({error.strerror}), so no command is written."
            )
            return False
        return True
