"""What Home Assistant's Supervisor gives an app: its API, a broker, and a proxy for users who have signed in."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import httpx
from pydantic import BaseModel, SecretStr

from quietheat.bridge.starter import PASSWORD_FILE
from quietheat.errors import ConfigError
from quietheat.files import write_secret
from quietheat.service.logs import log

TOKEN_VARIABLE = "SUPERVISOR_TOKEN"
_URL, _PROXY_ADDRESS = "http://supervisor", "172.30.32.2"


class Broker(BaseModel):
    host: str
    port: int
    ssl: bool = False
    username: str | None = None
    password: SecretStr | None = None

    @property
    def url(self) -> str:
        return f"mqtt{'s' * self.ssl}://{self.host}:{self.port}"


@dataclass(frozen=True)
class Supervisor:
    url: httpx.URL
    proxy_address: str

    @classmethod
    def from_environment(cls) -> Self:
        """The two variables are for a stand-in."""
        if not os.environ.get(TOKEN_VARIABLE):
            raise ConfigError(
                f"--home-assistant: {TOKEN_VARIABLE} is not set, so this is no app under its Supervisor"
            )
        url = httpx.URL(os.environ.get("QUIETHEAT_SUPERVISOR_URL") or _URL)
        return cls(url, os.environ.get("QUIETHEAT_INGRESS_ADDRESS") or _PROXY_ADDRESS)

    @property
    def core_url(self) -> str:
        return f"homeassistant://{self.url.host}:{self.url.port or 80}/core"

    def broker(self) -> Broker | None:
        """None if Home Assistant has no broker app."""
        headers = {"Authorization": f"Bearer {os.environ[TOKEN_VARIABLE]}"}
        try:
            response = httpx.get(self.url.join("/services/mqtt"), headers=headers, timeout=5, trust_env=False)
            return Broker.model_validate(response.raise_for_status().json()["data"])
        except (httpx.HTTPError, ValueError, KeyError, TypeError) as error:
            log(logging.DEBUG, "no_broker", f"The Supervisor names no broker ({type(error).__name__}).")
            return None

    def renew_password(self, bridge_path: Path) -> None:
        """A broker that is installed anew has another."""
        path, broker = bridge_path.with_name(PASSWORD_FILE), self.broker()
        if (
            broker
            and broker.password
            and path.exists()
            and f'"{broker.url}"' in bridge_path.read_text("utf-8")
        ):
            write_secret(path, broker.password.get_secret_value())
