"""How an owner gets in where nobody has set a key: by a code from the log, which is good for one use."""

import hmac
import re
import secrets
from pathlib import Path

from quietheat.files import write_secret
from quietheat.service.settings import ServiceSettings, is_loopback

KEY_FILE = "api-key"
# No letter that looks like another.
_LETTERS, _LENGTH = "23456789ABCDEFGHJKMNPQRSTUVWXYZ", 12


def with_own_key(settings: ServiceSettings, behind_proxy: bool) -> tuple[ServiceSettings, bool]:
    """Beyond loopback or behind a proxy, a key is made if none is given. The flag says if it is such a one."""
    path: Path = settings.data_dir / KEY_FILE
    if settings.read_key() is not None or (
        is_loopback(settings.host) and not (behind_proxy or path.exists())
    ):
        return settings, False
    if not path.exists():
        write_secret(path, secrets.token_hex(16))
    return settings.model_copy(update={"api_key_file": path}), True


class Code:
    """It has 59 bits, so guessing needs no limit, which would let a stranger lock the owner out."""

    def __init__(self) -> None:
        self._letters: str | None = "".join(secrets.choice(_LETTERS) for _ in range(_LENGTH))

    def __str__(self) -> str:
        return "-".join(re.findall("....", self._letters or ""))

    def redeem(self, typed: str) -> bool:
        given = re.sub(r"[^0-9A-Z]", "", typed.upper())
        if self._letters is None or not hmac.compare_digest(given, self._letters):
            return False
        self._letters = None
        return True
