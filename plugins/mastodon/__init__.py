"""Commands by mention on Mastodon, through Mastodon.py."""

import contextlib
import io
import time
from collections.abc import Iterator, Mapping, Sequence
from html.parser import HTMLParser
from typing import Any, ClassVar

import mastodon

from gcs.station.remote import ChannelError, Post, Reply

from ..web import LONG_WAIT, Session

_PAGE, _MOST_PAGES = 40, 20
_LONGEST_TEXT = 380  # of 500, with room for the mention


class _Text(HTMLParser):
    def __init__(self, content: str) -> None:
        super().__init__()
        self.text, self.quotes = "", False
        self.feed(content)
        self.close()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.text += "\n" * (tag in ("p", "br", "div", "li"))
        self.quotes |= tag in ("blockquote", "del", "s")

    def handle_data(self, data: str) -> None:
        self.text += data


class MastodonChannel:
    """An account's number holds on one server only, so a sender's id names the server too."""

    title: ClassVar[str] = "Mastodon"
    options: ClassVar[Mapping[str, str]] = {"server": ""}
    secrets: ClassVar[Sequence[str]] = ("access_token",)
    one_reply: ClassVar[bool] = False

    def __init__(self, options: Mapping[str, str], secrets: Mapping[str, str]) -> None:
        self._session = Session(options["server"])
        self._client: Any = mastodon.Mastodon(
            access_token=secrets["access_token"],
            api_base_url=self._session.server,
            session=self._session,
            ratelimit_method="throw",
            version_check_mode="none",
        )
        self._uploaded: dict[str, str] = {}

    def identify(self) -> str:
        with self._plain_errors():
            return f"@{self._client.account_verify_credentials()['acct']}@{self._session.host}"

    def look_up(self, name: str) -> str:
        with self._plain_errors():
            return self._id_of(self._client.account_lookup(name.lstrip("@")))

    def fetch(self, cursor: str | None) -> list[Post]:
        found: dict[str, Any] = {}
        with self._plain_errors():
            for _ in range(_MOST_PAGES):
                page = self._client.notifications(min_id=cursor, types=["mention"], limit=_PAGE)
                found |= {str(each["id"]): each for each in page}
                if len(page) < _PAGE or cursor is None:
                    break
                cursor = max(found, key=_order)
            return [self._post(found[key]) for key in sorted(found, key=_order)]

    def reply(self, post: Post, reply: Reply) -> None:
        with self._plain_errors():
            if (picture := reply.picture) and reply.key not in self._uploaded:
                media = self._client.media_post(io.BytesIO(picture.jpeg), "image/jpeg", picture.description)
                self._uploaded = {reply.key: str(media["id"])}
            self._client.status_post(
                f"{post.sender_name} {reply.text[:_LONGEST_TEXT]}",
                in_reply_to_id=post.id,
                media_ids=[self._uploaded[reply.key]] if picture else None,
                visibility="direct" if post.private else "unlisted",
                idempotency_key=reply.key,
            )

    def _id_of(self, account: Any) -> str:
        return f"{account['id']}@{self._session.host}"

    def _post(self, notification: Any) -> Post:
        status, cursor = notification.get("status"), str(notification["id"])
        if notification["type"] != "mention" or not status:  # only moves the cursor
            return Post(cursor, "", "", "", 0.0, cursor)
        content = _Text(status["content"])
        return Post(
            str(status["id"]),
            self._id_of(status["account"]),
            f"@{status['account']['acct']}",
            content.text.strip(),
            self._session.local(status["created_at"]),
            cursor,
            original=not (content.quotes or any(map(status.get, ("reblog", "edited_at", "quote")))),
            private=status["visibility"] in ("direct", "private"),
        )

    @contextlib.contextmanager
    def _plain_errors(self) -> Iterator[None]:
        host = self._session.host
        with self._session.plain_errors():
            try:
                yield
            except mastodon.MastodonRatelimitError:
                reset = self._client.ratelimit_reset
                raise ChannelError(f"{host}'s rate limit is reached", reset and reset - time.time() + 1) from None
            except mastodon.MastodonUnauthorizedError:
                raise ChannelError(f"{host} does not accept the access token", LONG_WAIT) from None
            except mastodon.MastodonNetworkError as error:
                raise self._session.unreachable(error.__context__) from None
            except mastodon.MastodonError as error:
                _, status, reason, detail = error.args if len(error.args) == 4 else (None, 0, "no JSON", "")
                raise ChannelError(f"{host} says: {detail or reason}", final=400 <= status < 500) from None


def _order(notification_id: str) -> tuple[int, str]:
    """As Mastodon's documents say to compare ids."""
    return len(notification_id), notification_id
