"""Requests to a node through web3's provider, with retries, and with no credential in any text.

Only methods of the Ethereum JSON-RPC specification are used. Answers stay as the node wrote them:
web3's formatting of a receipt takes longer than anvil takes to mine it.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from web3 import HTTPProvider

from gridfolk.contracts.engines.base import NodeError
from gridfolk.contracts.secrets import HIDDEN, redact_url, scrub
from gridfolk.errors import InputError

TIMEOUT_S = 8.0
BACK_OFF_S = (0.1, 0.2, 0.4, 0.8, 1.6)
MAX_BATCH = 100
LOG_PAGE_BLOCKS = 2_000

_TRY_AGAIN = {408, 429, 500, 502, 503, 504}  # HTTP
_LIMIT_EXCEEDED = {-32005, 429}  # EIP-1474's code, and the one that some providers give instead
_MOVED_ON = ("blockoutofrange", "header not found", "missing trie node")
"""What nodes that keep no history say when a block is mined while they look up the latest."""

Request = tuple[str, list[Any]]


class Fault(NamedTuple):
    """A node's answer that it will not do what was asked."""

    code: Any
    message: str
    data: Any

    @property
    def will_pass(self) -> bool:
        """Whether the same request may succeed a moment later."""
        moved_on = any(words in self.message.lower() for words in _MOVED_ON)
        return moved_on or self.code in _LIMIT_EXCEEDED

    @property
    def revert_data(self) -> bytes | None:
        """Return what a contract refused with, or None if it was not a contract that refused."""
        data = self.data.get("data") if isinstance(self.data, dict) else self.data  # Hardhat nests
        if self.code != 3 and "revert" not in f"{self.message} {data}".lower():
            return None
        try:
            return bytes.fromhex(str(data).partition("0x")[2])
        except ValueError:
            return b""


class _Scrubber(logging.Filter):
    """web3 and urllib3 log each request's URL."""

    def __init__(self) -> None:
        super().__init__()
        self.urls: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        text = record.getMessage()
        for url in self.urls:
            text = scrub(text, url)
        record.msg, record.args = text, ()
        return True


_SCRUBBER = _Scrubber()
_LOGGERS = (
    "web3.providers.HTTPProvider",
    "web3._utils.http_session_manager.HTTPSessionManager",
    "urllib3.connection",
    "urllib3.connectionpool",
)


class Connection:
    def __init__(self, url: str) -> None:
        self.shown = redact_url(url)
        if self.shown == HIDDEN or urlsplit(self.shown).scheme not in ("http", "https"):
            raise InputError(
                place="chain.rpc_url",
                problem="the node's URL is not a valid http or https URL",
                fix="write it like http://127.0.0.1:8545, with any password percent-encoded",
            )
        self._url = url.strip()
        self._takes_batches = True
        self._provider: Any = HTTPProvider(
            self._url, {"timeout": TIMEOUT_S}, exception_retry_configuration=None
        )
        _SCRUBBER.urls.add(self._url)
        for name in _LOGGERS:
            logging.getLogger(name).addFilter(_SCRUBBER)

    def ask(self, method: str, *parameters: Any) -> Any:
        """Return the result of one request, or a `Fault`."""
        return self.ask_each([(method, list(parameters))])[0]

    def need(self, method: str, *parameters: Any) -> Any:
        """Return the result of one request, which must succeed."""
        return self.need_each([(method, list(parameters))])[0]

    def need_each(self, requests: Sequence[Request]) -> list[Any]:
        answers = self.ask_each(requests)
        for (method, _), answer in zip(requests, answers, strict=True):
            if isinstance(answer, Fault):
                raise self.error(f"refused {method}: {answer.message}", "check the node's own log")
        return answers

    def ask_each(self, requests: Sequence[Request]) -> list[Any]:
        """Return a result or a `Fault` for each request. The node may serve them in any order."""
        answers = self._exchange(requests)
        for pause_s in BACK_OFF_S:
            limited = [
                position
                for position, answer in enumerate(answers)
                if isinstance(answer, Fault) and answer.will_pass
            ]
            if not limited:
                break
            time.sleep(pause_s)
            again = self._exchange([requests[position] for position in limited])
            for position, answer in zip(limited, again, strict=True):
                answers[position] = answer
        return answers

    def logs(self, address: str, first_block: int) -> Iterator[dict[str, Any]]:
        """Yield a contract's logs, a page of blocks at a time. A refused page is halved."""
        latest, size = int(self.need("eth_blockNumber"), 16), LOG_PAGE_BLOCKS
        while first_block <= latest:
            last = min(first_block + size - 1, latest)
            query = {"address": address, "fromBlock": hex(first_block), "toBlock": hex(last)}
            if last == first_block:
                page = self.need("eth_getLogs", query)
            else:
                (page,) = self._exchange([("eth_getLogs", [query])])
            if isinstance(page, Fault):
                size = (last - first_block + 1) // 2
            else:
                yield from page
                first_block = last + 1

    def error(self, what: str, fix: str) -> NodeError:
        return NodeError(f"The node at {self.shown} {what.rstrip('.')}.\nFix: {fix}.")

    def _exchange(self, requests: Sequence[Request]) -> list[Any]:
        replies = []
        for start in range(0, len(requests), MAX_BATCH):
            part = list(requests[start : start + MAX_BATCH])
            if len(part) > 1 and self._takes_batches:
                batch = self._post(self._provider.make_batch_request, part)
                self._takes_batches = isinstance(batch, list) and len(batch) == len(part)
                if self._takes_batches:
                    replies += batch
                    continue
            replies += [self._post(self._provider.make_request, *request) for request in part]
        return [self._answer(reply) for reply in replies]

    def _post(self, send: Any, *arguments: Any) -> Any:
        # The error is raised outside `except`, since the library's own holds the whole URL.
        give_up = time.monotonic() + TIMEOUT_S
        what, fix = "does not answer", "start the node, or correct its URL"
        for pause_s in (*BACK_OFF_S, None):
            try:
                return send(*arguments)
            except (ValueError, TypeError, AttributeError):
                return None  # not JSON-RPC
            except Exception as error:  # web3, requests and urllib3 share no narrower base
                status = getattr(getattr(error, "response", None), "status_code", None)
            if status is not None:
                what, fix = f"answers with HTTP {status}", "check its URL, token and rate limit"
                if status in (400, 413) and isinstance(arguments[0], list):
                    return None  # perhaps it takes no batches
                if status not in _TRY_AGAIN:
                    break
            if pause_s is None or time.monotonic() > give_up:
                break
            time.sleep(pause_s)
        raise self.error(what, fix)

    def _answer(self, reply: Any) -> Any:
        if isinstance(reply, dict) and isinstance(error := reply.get("error"), dict):
            message = scrub(str(error.get("message")), self._url)
            return Fault(error.get("code"), message, error.get("data"))
        if isinstance(reply, dict) and "result" in reply:
            return reply["result"]
        raise self.error("does not speak JSON-RPC", "correct its URL")
