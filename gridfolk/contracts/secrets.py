"""Keeps the credentials in a node's URL out of all that is shown or stored."""

from __future__ import annotations

import re
from urllib.parse import unquote, urlsplit

HIDDEN = "[hidden]"
_SHORTEST_TOKEN = 6  # a shorter part of a path, such as "v3", would match ordinary words


def redact_url(url: str) -> str:
    """Return only the scheme, host and port: a token may stand in any other part."""
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname, parts.port
    except ValueError:
        return HIDDEN
    # With an "@" further on, a password holds a delimiter, and what looks like a host is not.
    if not (parts.scheme and host) or "@" in parts.path + parts.query + parts.fragment:
        return HIDDEN
    host = f"[{host}]" if ":" in host else host
    return f"{parts.scheme}://{host}" + ("" if port is None else f":{port}")


def scrub(text: str, url: str) -> str:
    """Return `text`, which a node or a library wrote, without the credentials in `url`."""
    parts = urlsplit(url)
    pieces = re.split(r"[/&=;]", f"{parts.path}/{parts.query}/{parts.fragment}")
    tokens = [piece for piece in pieces if len(piece) >= _SHORTEST_TOKEN]
    tokens += filter(None, (parts.username, parts.password))
    text = text.replace(url, redact_url(url))
    for token in sorted({*tokens, *map(unquote, tokens)}, key=len, reverse=True):
        text = text.replace(token, HIDDEN)
    return text
