"""The operator's log. It names an upload by an ID that cannot open it, and never quotes a file."""

import hashlib
import logging
import re
import traceback

from wdnvv_core.base.notes import printable

TOKEN = re.compile(r"[0-9a-f]{32}")
LOGGER = logging.getLogger("wdnvv")


def upload_id(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()[:10]


def log(text: str, level: int = logging.INFO) -> None:
    """Log one line, with each token in it replaced by its upload's ID."""
    LOGGER.log(level, "%s", _without_tokens(text))


def log_traceback(error: BaseException | None) -> None:
    """Log an unforeseen error's type and stack, and its causes'. A message may quote a cell, so none is."""
    lines, seen = ["Traceback (the outermost error first):"], set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        lines += [*"".join(traceback.format_tb(error.__traceback__)).splitlines(), type(error).__name__]
        error = error.__cause__ or error.__context__
    LOGGER.error("%s", "\n".join(map(_without_tokens, lines)))


def _without_tokens(line: str) -> str:
    return printable(TOKEN.sub(lambda token: upload_id(token[0]), line)[:500])


def log_to_stderr() -> None:
    """Send the log to stderr, unless the program that hosts the dashboard has set up logging of its own."""
    if not LOGGER.level:
        LOGGER.setLevel(logging.INFO)
    if not LOGGER.hasHandlers():
        handler = logging.StreamHandler()
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
        LOGGER.addHandler(handler)
        LOGGER.propagate = False  # waitress adds a handler to the root logger later
