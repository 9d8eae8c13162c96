"""TOML files as checked tables. An error names the file and the key, and never repeats a value: it may be a secret."""

import difflib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from quietheat import typed_toml
from quietheat.errors import ConfigError
from quietheat.files import read_text

_LIMIT_BYTES = 200_000
_SECRETS = ("password", "token", "api_key")


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


T = TypeVar("T", bound=Table)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return typed_toml.read_toml(read_text(path, _LIMIT_BYTES))
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path}: not valid TOML: {error}") from None


def checked(kind: type[T], data: object, where: str) -> T:
    """``where`` opens the message, and the key's path follows it directly."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        fault = min(
            error.errors(), key=lambda each: each["type"] != "extra_forbidden"
        )  # a typo explains the rest
    key = ".".join(map(str, fault["loc"]))
    cause = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        name = str(fault["loc"][-1])
        near = difflib.get_close_matches(name, kind.model_fields, 1) if key == name else []
        cause = f"unknown key; did you mean {near[0]}?" if near else "unknown key"
        if name in _SECRETS:
            cause = f"a secret is not kept in this file: give {name}_file or {name}_env"
    raise ConfigError(f"{(where + key).rstrip('.: ')}: {cause}")
