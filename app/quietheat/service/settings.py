"""The options of the service itself. Each is also a ``QUIETHEAT_*`` variable."""

import ipaddress
import os
import sys
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from quietheat.errors import ConfigError
from quietheat.files import read_text

MAX_KEY_BYTES = 1024
_DEFAULT_PORT = 8000


def _default_workers() -> int:
    return min(max(os.cpu_count() or 2, 2), 4)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class ServiceSettings(BaseSettings):
    """``docs/operating.md`` explains each."""

    model_config = SettingsConfigDict(
        env_prefix="QUIETHEAT_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    config: Path | None = None
    data_dir: Path = Path("quietheat-data")
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(_DEFAULT_PORT, ge=0, le=65535)
    workers: int = Field(default_factory=_default_workers, ge=1, le=256)
    api_key: SecretStr | None = None
    api_key_file: Path | None = None
    database_url: SecretStr | None = None
    history_days: int = Field(400, ge=1, le=3660)
    queue_limit: int = Field(64, ge=1, le=10_000)
    max_upload_mb: int = Field(32, ge=1, le=512)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["json", "text"] | None = None

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_a_service_link(cls, port: object) -> object:
        """Kubernetes sets QUIETHEAT_PORT=tcp://... in every pod beside a Service named quietheat."""
        return _DEFAULT_PORT if isinstance(port, str) and port.startswith("tcp://") else port

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _in_any_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word

    @classmethod
    def from_flags(cls, **flags: Any) -> Self:
        """The flags that were given, over the environment, over the defaults."""
        given = {name: value for name, value in flags.items() if value is not None}
        try:
            return cls(**given)
        except ValidationError as error:
            first = error.errors()[0]
            name = str(first["loc"][0])
            spelling = f"--{name.replace('_', '-')}" if name in given else f"QUIETHEAT_{name.upper()}"
            raise ConfigError(f"{spelling}: {first['msg']}") from None

    @property
    def logs_as_json(self) -> bool:
        return self.log_format == "json" if self.log_format else not sys.stderr.isatty()

    def read_key(self) -> str | None:
        """The service's key. A key that was meant to be set and is blank is an error, never an open door."""
        if self.api_key and self.api_key_file:
            raise ConfigError("QUIETHEAT_API_KEY and QUIETHEAT_API_KEY_FILE are both set; keep one")
        if self.api_key_file:
            source, key = str(self.api_key_file), read_text(self.api_key_file, MAX_KEY_BYTES).strip()
        elif self.api_key:
            source, key = "QUIETHEAT_API_KEY", self.api_key.get_secret_value().strip()
        else:
            return None
        if not key or not key.isprintable():
            raise ConfigError(f"{source}: the key must be one line of text, and not blank")
        return key
