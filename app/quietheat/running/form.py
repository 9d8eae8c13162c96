"""The set-up's questions as a page needs them, and what comes of a page's answers."""

import json
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from quietheat import files
from quietheat.bridge.config import load_config
from quietheat.bridge.modes import mode_of
from quietheat.bridge.names import HYSTERESIS
from quietheat.bridge.points import Login
from quietheat.bridge.profile import load_profile
from quietheat.bridge.starter import OWN_SENSOR, bridge_file_text
from quietheat.bridge.survey import best_lever, survey
from quietheat.bridge.urls import endpoint
from quietheat.commissioning.asking import Gathered, Turn, answers_of, turns, understood
from quietheat.commissioning.draft import Draft
from quietheat.commissioning.questions import QUESTIONS, SECTIONS
from quietheat.commissioning.wiring import SECRET_FILES, secrets_of, unit_protocol, wiring_of
from quietheat.errors import InputError
from quietheat.languages import figure, marked, tr
from quietheat.running.home import ANSWERS_FILE
from quietheat.running.supervisor import TOKEN_VARIABLE, Supervisor
from quietheat.service.sites.site_file import beside

Json = dict[str, Any]

_OFFERED = {question.name: question for question in QUESTIONS if question.asked}
_SECTION_OF = {question.name: section for section, questions in SECTIONS.items() for question in questions}
# `init` may leave these to whoever edits its files. A page's owner edits none.
_NEEDED = ("town", "bridge", "bridge_url", "home_assistant_token", "room_sensor", "control_point")
_LINKS = (
    "bridge",
    "bridge_url",
    "circuit",
    "home_assistant_url",
    "home_assistant_token",
    "mqtt_url",
    "mqtt_user",
    "mqtt_password",
)
# Its token would have to be set on a terminal.
_NOT_OFFERED = ("entsoe",)
_READINGS = {
    "indoor_temp_c": (marked("Living room"), "°C"),
    "outdoor_temp_c": (marked("Outdoors"), "°C"),
    "flow_temp_c": (marked("Water to the house"), "°C"),
    "return_temp_c": (marked("Water back from the house"), "°C"),
    "tank_temp_c": (marked("Hot-water tank"), "°C"),
    "compressor_hz": (marked("Compressor"), "Hz"),
    "power_kw": (marked("Electric power"), "kW"),
}


def saved_answers(site_path: Path) -> dict[str, str] | None:
    """Those of the last set-up on the page. No secret is among them."""
    try:
        saved = json.loads(files.read_text(beside(site_path, ANSWERS_FILE), 100_000))
        return {name: str(text) for name, text in saved.items() if name in _OFFERED}
    except (InputError, ValueError, AttributeError):
        return None


@dataclass
class Form:
    site_path: Path
    typed: dict[str, str]
    known: Gathered
    turns: list[Turn]
    spared: set[str]
    """The questions that Home Assistant's Supervisor answers."""

    @classmethod
    def of(cls, sent: Mapping[str, str], site_path: Path, supervisor: Supervisor | None) -> "Form":
        typed = {name: text.strip() for name, text in sent.items() if name in _OFFERED and text.strip()}
        # Anything else might name a file of this machine.
        typed = {
            name: text
            for name, text in typed.items()
            if not (choices := _OFFERED[name].choices) or (text in choices and text not in _NOT_OFFERED)
        }
        of_the_app = _of_the_app(supervisor, typed) if supervisor else {}
        given, known = _kept_secrets(typed, site_path) | typed | of_the_app, Gathered()
        found = [
            _as_needed(turn, given) for turn in turns(given, known) if turn.applies and turn.question.asked
        ]
        return cls(site_path, typed, known, found, set(of_the_app))

    def questions(self) -> list[Json]:
        return [self._shown(turn) for turn in self.turns if turn.question.name not in self.spared]

    def _shown(self, turn: Turn) -> Json:
        question, known = turn.question, self.known
        plain = question.for_an_owner(known)
        return {
            "name": question.name,
            "section": _SECTION_OF[question.name],
            "text": tr(question.plain if plain else question.text),
            "hint": question.hint(known) if plain else "",
            "folded": not plain,
            "secret": question.secret,
            "kept": question.secret and bool(known[question.name]) and question.name not in self.typed,
            "usual": turn.usual or "",
            "choices": [
                [value, tr(words)] for value, words in question.choices.items() if value not in _NOT_OFFERED
            ],
            "missing": turn.missing,
            "problem": turn.problem,
            "understood": understood(question, known),
        }

    def _require(self, names: tuple[str, ...] | None = None) -> None:
        for turn in self.turns:
            if (turn.missing or turn.problem) and (names is None or turn.question.name in names):
                raise InputError(f"{self._shown(turn)['text']} – {turn.problem or tr('an answer is needed')}")

    def look(self) -> Json:
        """Reads the unit, and lists what can be chosen. It connects only to the addresses among the answers."""
        self._require(_LINKS)
        if not self.known["bridge"]:
            raise InputError(tr("choose a heat pump first"))
        wiring, profile = wiring_of(self.known), load_profile(self.known["bridge"])
        own = (
            {"indoor_temp_c": OWN_SENSOR}
            if profile.has_addresses and "indoor_temp_c" in profile.points
            else {}
        )
        wiring = replace(wiring, points=own or wiring.points)
        with tempfile.TemporaryDirectory() as name:
            for file, secret in secrets_of(self.known).items():
                files.write_secret(Path(name, file), secret)
            files.write_text(path := Path(name, "bridge.toml"), bridge_file_text(wiring, examples=False))
            config, link = load_config(path, own_service="http://127.0.0.1"), wiring.home_assistant
            found = survey(config, endpoint(Login.model_validate(link), Path(name), "") if link else None)
        values = {name: sample.value for name, sample in found.samples.items() if sample.value is not None}
        readings = [
            [tr(title), f"{figure(values[name], '.1f')} {unit}"]
            for name, (title, unit) in _READINGS.items()
            if name in values and name not in own
        ]
        if profile.has_addresses and not (readings or found.faults):
            found.faults.append(tr("The address answers, but no reading of this heat pump has come from it."))
        settings = {choice.address: choice.lever for choice in found.choices.get("setting", ())}
        lever = best_lever(config, found.samples) if own else settings.get(self.known["control_point"])
        hysteresis_k = values.get(HYSTERESIS)
        return {
            "readings": readings,
            "mode": mode_of(config, found.samples),
            "faults": found.faults,
            "choices": {kind: [vars(choice) for choice in listed] for kind, listed in found.choices.items()},
            "suggested": {
                "lever": lever or "",
                "tank_hysteresis_k": f"{hysteresis_k:g}" if hysteresis_k else "",
            },
            "at_the_unit": tr(profile.set_up) if profile.has_addresses else "",
        }

    def draft(self) -> Draft:
        self._require()
        return Draft(answers_of(self.known), self.site_path, advisory=True)

    def save_answers(self) -> None:
        public = {name: text for name, text in self.typed.items() if not _OFFERED[name].secret}
        files.write_text(beside(self.site_path, ANSWERS_FILE), json.dumps(public, indent=2) + "\n")


def _as_needed(turn: Turn, given: Mapping[str, str]) -> Turn:
    name = turn.question.name
    needed = name in _NEEDED or (name == "heat_use" and "heat_loss_kw" not in given)
    return replace(turn, missing=True) if needed and name not in given else turn


def _kept_secrets(typed: Mapping[str, str], site_path: Path) -> dict[str, str]:
    """A saved secret serves again, but never for another address."""
    saved = saved_answers(site_path) or {}
    addresses = ("bridge", "bridge_url", "home_assistant_url", "mqtt_url")
    if not saved or any(saved.get(name) != typed.get(name) for name in addresses):
        return {}
    paths = {name: site_path.with_name(file) for name, file in SECRET_FILES.items()}
    return {name: files.read_text(path, 10_000).strip() for name, path in paths.items() if path.is_file()}


def _of_the_app(supervisor: Supervisor, typed: Mapping[str, str]) -> dict[str, str]:
    """The Supervisor's token goes to the Supervisor alone, and its broker's password to that broker."""
    protocol = unit_protocol(Gathered(bridge=typed.get("bridge") if typed.get("bridge") != "none" else None))
    given = {"home_assistant_token_env": TOKEN_VARIABLE}
    given["bridge_url" if protocol == "homeassistant" else "home_assistant_url"] = supervisor.core_url
    address = "bridge_url" if protocol == "mqtt" else "mqtt_url"
    if address not in typed and (broker := supervisor.broker()):
        password = broker.password.get_secret_value() if broker.password else ""
        given |= {address: broker.url, "mqtt_user": broker.username or "", "mqtt_password": password}
    return {name: text for name, text in given.items() if text}
