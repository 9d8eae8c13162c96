"""Structured logs: one JSON object a line on standard error. No key, body or query is ever logged."""

import json
import logging
import sys
from datetime import UTC, datetime

logger = logging.getLogger("quietheat.service")


def log(level: int, event: str, message: str, *, trace: bool = False, **fields: object) -> None:
    logger.log(level, message, exc_info=trace, extra={"fields": {"event": event, **fields}})


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        fields = getattr(record, "fields", {"event": record.name})
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            line = {"time": time, "level": record.levelname.lower(), "message": record.getMessage(), **fields}
            return json.dumps(line | ({"trace": trace} if trace else {}), default=str)
        pairs = " ".join(f"{name}={value}" for name, value in fields.items() if name != "event")
        return f"{time} {record.levelname} {record.getMessage()} {pairs}\n{trace}".rstrip()


def configure(level: str, as_json: bool) -> None:
    """Libraries log from warnings up only: httpx would print URLs, and feeds carry tokens in theirs."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(as_json))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("quietheat").setLevel(level.upper())
    logging.captureWarnings(True)
