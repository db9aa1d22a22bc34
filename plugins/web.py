"""HTTP as the channels need it: bounded in time and size, and never sent where it was not meant to go."""

import contextlib
import time
from collections.abc import Iterator
from datetime import datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

import requests

from gcs.network import is_loopback, may_reach
from gcs.station.remote import ChannelError

TIMEOUT = 15.0  # s
LONG_WAIT = 900.0  # s, for what only the operator can mend

_MOST_BYTES = 8_000_000


class Session(requests.Session):
    def __init__(self, server: str, stands_for: str = "") -> None:
        """`stands_for` is an address that a library has built in."""
        super().__init__()
        self.server = (server if "://" in server else f"https://{server}").rstrip("/")
        if not (self.server.startswith("https://") or is_loopback(self.server)) or not urlsplit(self.server).hostname:
            raise ChannelError("the server must be an https address", LONG_WAIT)
        self.host, self.trust_env = urlsplit(self.server).netloc, not is_loopback(self.server)
        self._stands_for, self._clock_ahead = stands_for or self.server, 0.0

    def request(self, method: Any, url: Any, *_: Any, **options: Any) -> requests.Response:
        url = self.server + url.removeprefix(self._stands_for)
        if not may_reach(url):
            raise requests.ConnectionError("GCS_OFFLINE is set")
        options |= {"timeout": TIMEOUT, "allow_redirects": False, "stream": True}
        response = super().request(method, url, **options)
        content, deadline = bytearray(), time.monotonic() + 4 * TIMEOUT
        with response:
            for piece in response.iter_content(65_536):
                content += piece
                if len(content) > _MOST_BYTES or time.monotonic() > deadline:
                    raise requests.ConnectionError("the answer is too long")
        response._content = bytes(content)
        with contextlib.suppress(KeyError, ValueError):
            ahead = time.time() - parsedate_to_datetime(response.headers["Date"]).timestamp() - 0.5
            self._clock_ahead = ahead if abs(ahead) > 1.5 else 0.0
        return response

    def local(self, moment: datetime | float) -> float:
        """A time of the server's on our clock. A vehicle's computer may have started in another year."""
        return (moment.timestamp() if isinstance(moment, datetime) else moment) + self._clock_ahead

    @contextlib.contextmanager
    def plain_errors(self) -> Iterator[None]:
        try:
            yield
        except requests.JSONDecodeError:
            raise ChannelError(f"{self.host} did not answer in JSON; is a portal in the way?") from None
        except requests.RequestException as error:
            raise self.unreachable(error) from None
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise ChannelError(f"{self.host} gave an answer that cannot be read ({type(error).__name__})") from None

    def unreachable(self, error: BaseException | None) -> ChannelError:
        if not may_reach(self.server):
            return ChannelError(f"{self.host} is not called while GCS_OFFLINE is set", LONG_WAIT)
        slow = isinstance(error, requests.Timeout)
        return ChannelError(
            f"{self.host} did not answer in {TIMEOUT:g} s" if slow else f"{self.host} cannot be reached"
        )
