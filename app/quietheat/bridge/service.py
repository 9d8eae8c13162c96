"""The service, over HTTP. Its reply is checked like any other input, since it ends up in a heat pump."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, Literal

import httpx
from pydantic import AliasPath, AwareDatetime, BaseModel, ConfigDict, Field, ValidationError

from quietheat.errors import ConfigError, QuietheatError

_PLANNING_S = 45.0
_OTHER_S = 5.0


class ServiceError(QuietheatError):
    """The service did not answer, refused, or answered what cannot be used."""


class _BadRequestError(ServiceError):
    """The service has refused the body."""


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Note(_Part):
    code: str = ""
    message: str = ""


class Costs(_Part):
    quiet_cost: float | None = None
    step_quiet_cost: float | None = None


class Plan(_Part):
    modulation: list[float] = []
    flow_temp_c: list[float | None] | None = None
    indoor_temp_c: list[float] = []
    power_kw: list[float] = []
    ambient_noise_dba: list[float | None] = []


class Reply(_Part):
    valid_until: AwareDatetime
    after_valid_until: Literal["release", "follow_plan", "hold"] = "release"
    changed: bool = True
    advisory: bool = False
    release: bool | None = None
    release_hot_water: bool | None = None
    modulation: float | None = None
    flow_temp_c: float | None = None
    curve_offset_k: float | None = None
    room_setpoint_c: float | None = None
    power_cap_kw: float | None = None
    quiet_level: int | None = None
    sg_ready: Literal["blocked", "normal", "raised"] | None = None
    heating: bool | None = None
    hot_water: bool | None = None
    tank_setpoint_c: float | None = None
    backup_kw: float | None = None
    noise_dba: float | None = None
    silent_until: AwareDatetime | None = None
    reason: Note = Note()
    warnings: list[Note] = []
    costs: Costs = Costs()
    plan: Plan = Plan()


class Site(_Part):
    """What the bridge needs to know of the site's settings."""

    lever: str | None = Field(None, validation_alias=AliasPath("command", "lever"))
    hysteresis_k: float | None = Field(None, validation_alias=AliasPath("hot_water", "hysteresis_k"))
    backup_kw: float | None = Field(None, validation_alias=AliasPath("backup", "power_kw"))


class Service:
    def __init__(self, url: str, key: str | None, stopping: Callable[[], bool] = lambda: False) -> None:
        """Once ``stopping`` is true, no answer is waited for."""
        if key and not key.isascii():
            raise ConfigError("the service's key must be ASCII")
        self.url, self._stopping = url.strip().rstrip("/"), stopping
        # A kept connection would be closed by the next call, a quarter of an hour later.
        self._client = httpx.Client(
            headers={"X-API-Key": key} if key else {},
            limits=httpx.Limits(max_keepalive_connections=0),
            trust_env=self.url.startswith("https"),
        )
        self.close = self._client.close

    def setpoint(self, body: dict[str, Any]) -> Reply:
        try:
            return Reply.model_validate(self.ask("POST", "/setpoint", body, _PLANNING_S))
        except _BadRequestError:
            if "mode" not in body:
                raise
            # An older service knows no mode, and would take a cooling compressor for a heating one.
            cooling = {"applied_modulation": None} if body["mode"] == "cooling" else {}
            return self.setpoint({name: value for name, value in body.items() if name != "mode"} | cooling)
        except ValidationError as error:
            fault = error.errors()[0]
            several = isinstance(fault["input"], list)
            cause = "the bridge drives one unit in one zone" if several else fault["msg"]
            raise ServiceError(
                f"its reply cannot be used: {'.'.join(map(str, fault['loc']))}: {cause}"
            ) from None

    def site(self) -> Site:
        try:
            return Site.model_validate(self.ask("GET", "/settings"))
        except ValidationError:
            raise ServiceError(f"{self.url} does not tell its settings.") from None

    def look_up(self, path: str, *keys: str) -> Any:
        """One value from a GET, or None for any reason: control does not depend on these."""
        try:
            found = self.ask("GET", path)
        except ServiceError:
            return None
        for key in keys:
            found = found.get(key) if isinstance(found, dict) else None
        return found

    def ask(self, method: str, path: str, body: object = None, seconds: float = _OTHER_S) -> Any:
        response = self._within(
            seconds, lambda: self._client.request(method, self.url + path, json=body, timeout=seconds)
        )
        try:
            answer = response.json() if response.content else None
        except (ValueError, RecursionError):
            answer = None
        if not response.is_success:
            detail = answer.get("detail") if isinstance(answer, dict) else response.reason_phrase
            kind = _BadRequestError if response.status_code == 422 else ServiceError
            raise kind(f"{self.url}{path} answers {response.status_code}: {str(detail)[:300]}")
        return answer

    def _within(self, seconds: float, request: Callable[[], httpx.Response]) -> httpx.Response:
        """On a thread, so that neither a trickling answer nor a hung one delays handing the unit back."""
        outcome: Future[httpx.Response] = Future()

        def run() -> None:
            try:
                outcome.set_result(request())
            except Exception as error:
                outcome.set_exception(ServiceError(f"{self.url} does not answer: {error}"))

        threading.Thread(target=run, daemon=True).start()
        deadline = time.monotonic() + seconds
        while not wait([outcome], 0.1).done:
            if self._stopping() or time.monotonic() > deadline:
                raise ServiceError(f"{self.url} does not answer in time")
        return outcome.result()
