"""Brings the unit's settings to what is ordered, and all others back to the unit's own."""

import logging

from quietheat.bridge.config import Config
from quietheat.bridge.drivers.link import LinkError
from quietheat.bridge.journal import Entry, Journal
from quietheat.bridge.knob import Knob
from quietheat.bridge.orders import Group, unblocked
from quietheat.bridge.points import Raw, Sample, same, shown
from quietheat.bridge.setting import Rules, Setting
from quietheat.bridge.unit import Samples, Unit

log = logging.getLogger(__name__)

_VOLATILE_WRITES_PER_HOUR = 60


def _rules(config: Config, name: str) -> Rules:
    table, profile = config.file.unit, config.profile
    volatile = profile.volatile or config.points[name].refresh_minutes is not None
    lenient = volatile and "max_writes_per_hour" not in table.model_fields_set
    return Rules(
        confirm_s=table.confirm_seconds or profile.confirm_seconds,
        hold_s=60 * table.manual_hold_minutes,
        max_writes_per_hour=_VOLATILE_WRITES_PER_HOUR if lenient else table.max_writes_per_hour,
        volatile=volatile,
    )


class Keeper:
    def __init__(self, config: Config, unit: Unit, journal: Journal) -> None:
        self._config, self._unit, self._journal = config, unit, journal
        saved = journal.saved.settings
        keys = {f"{name} at {config.points[name].address}": name for name in config.settings}
        self._settings = {
            name: Setting(
                Knob(name, config.points[name]),
                saved.setdefault(key, Entry()),
                _rules(config, name),
                unit.released(name),
            )
            for key, name in keys.items()
        }
        for key, entry in saved.items():
            if entry.own is not None and key not in keys:
                log.error("%s is no longer configured. Set it back to %s at the unit.", key, shown(entry.own))
            elif entry.own is not None and not self._settings[keys[key]].restoring:
                log.warning("The last run did not hand back %s; restoring it first.", key)
        if journal.lost:
            log.error(
                "%s is damaged and has no spare copy, so the unit's own settings are lost.", journal.path
            )
            journal.saved.unknown = list(config.settings)
        self._found: dict[str, str] = {}
        self.remarks: list[str] = []
        """What stood in the way of the last orders."""

    @property
    def held(self) -> dict[str, str]:
        """The unit's own value of each setting that it is not known to have back for good."""
        owns = {name: (setting.knob, setting.entry.own) for name, setting in self._settings.items()}
        return {name: knob.text(own) for name, (knob, own) in owns.items() if own is not None}

    @property
    def owed(self) -> dict[str, str]:
        """Of those, the ones that it does not even show."""
        return {name: own for name, own in self.held.items() if not self._settings[name].shows_own}

    @property
    def not_restored(self) -> str | None:
        """After the state file was lost: what the owner has to check."""
        unread = [name for name in self._journal.saved.unknown if name in self._settings]
        found = [f"{name} = {text}" for name, text in self._found.items()]
        if not (listed := ", ".join([*found, *(f"{name} (not read)" for name in unread)])):
            return None
        return f"Could not restore {listed}: the saved values are lost. Check them at the unit."

    def awaiting(self, now_s: float) -> bool:
        return any(setting.awaiting(now_s) for setting in self._settings.values())

    def apply(
        self, groups: list[Group], samples: Samples, now_s: float, hurry: bool = False, heats: bool = True
    ) -> bool:
        """One round. True if something was written, which a new sample may confirm."""
        self.remarks = []
        asked = {name: value for group in groups for name, value in group.items()}
        for name, setting in self._settings.items():
            setting.observe(samples[name], now_s, hurry, heats)
            setting.commanded(setting.knob.raw(asked[name]) if name in asked else None)
            if name in self._journal.saved.unknown:
                self._recover(setting, samples[name], now_s)
        ordered: set[str] = set()
        wrote = False
        for group in groups:
            wanted = self._feasible(group, now_s)
            ordered |= wanted.keys()
            for name, raw in wanted.items():
                wrote |= self._drive(self._settings[name], raw, now_s, hurry)
                if not self._settings[name].holds(raw):
                    break  # the next makes sense only once this one holds
        for name, setting in reversed(self._settings.items()):
            if name not in ordered:
                wrote |= self._drive(setting, None, now_s, hurry)
        self._save()
        return wrote

    def _recover(self, setting: Setting, sample: Sample, now_s: float) -> None:
        """With the own value lost, lift what looks like the bridge's block, and name the rest."""
        own, seen = setting.released, setting.seen
        if seen is not None or (sample.problem and not sample.waiting):  # else it may yet be read
            self._journal.saved.unknown.remove(setting.name)
        if seen is None:
            return
        if own is None:
            self._found[setting.name] = setting.knob.text(seen)
            block, lifted = unblocked(setting.name, self._config) or (None, None)
            if block is None or lifted is None or not same(seen, setting.knob.raw(block)):
                return
            own = setting.knob.raw(lifted)
            self._found[setting.name] += f" (lifted to {lifted:g})"
        if not same(seen, own):
            setting.owe(own, seen, now_s)
            setting.left_over = True

    def _feasible(self, group: Group, now_s: float) -> dict[str, Raw]:
        """All of a group; or, if a member cannot be written, only those that may stay as they are."""
        members = [
            (self._settings[name], self._settings[name].knob.raw(value)) for name, value in group.items()
        ]
        obstacles = [text for setting, raw in members if (text := setting.obstacle(raw, now_s))]
        self.remarks += obstacles
        return {
            setting.name: raw for setting, raw in members if not obstacles or setting.may_stay(raw, now_s)
        }

    def _drive(self, setting: Setting, wanted: Raw | None, now_s: float, hurry: bool) -> bool:
        raw = setting.due(wanted, now_s, hurry)
        if setting.tries > 1 and setting.restoring and not setting.shows_own:
            self.remarks.append(f"The unit has not taken its own {setting.name} back; trying again.")
        if raw is None:
            if wanted is not None and setting.lapses(wanted, now_s):
                self._send(setting, wanted, now_s)
            return False
        setting.about_to_write(raw, now_s)
        if not self._save() and not setting.restoring:
            return False
        log.info(
            "%s %s = %s", "Restoring" if wanted is None else "Writing", setting.name, setting.knob.text(raw)
        )
        self._send(setting, raw, now_s)
        return True

    def _send(self, setting: Setting, raw: Raw, now_s: float) -> None:
        try:
            self._unit.write(setting.name, raw)
        except LinkError as error:
            log.warning("%s was not written: %s.", setting.name, error)
        else:
            setting.written_s = now_s

    def _save(self) -> bool:
        try:
            self._journal.save()
        except OSError as error:
            self.remarks.append(
                f"{self._journal.path} cannot be saved ({error.strerror}), so no command is written."
            )
            return False
        return True
