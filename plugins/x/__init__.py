"""Commands by mention on X, through tweepy's v2 client."""

import contextlib
import html
import logging
import re
import time
import zlib
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, ClassVar

import tweepy

from gcs.station.remote import ChannelError, Post, Reply

from ..web import LONG_WAIT, Session

_BUILT_IN = "https://api.twitter.com"
_FIELDS = ["author_id", "created_at", "referenced_tweets", "edit_history_tweet_ids", "note_tweet"]
_PAGE, _FIRST_PAGE, _MOST_PAGES = 100, 5, 8  # X bills each post read, and reaches back 800
_LONGEST_TEXT = 265  # of 280, in which some characters count twice

for _name in ("tweepy", "oauthlib", "requests_oauthlib"):  # their debug lines hold the keys
    logging.getLogger(_name).setLevel(logging.WARNING)


class XChannel:
    title: ClassVar[str] = "X"
    options: ClassVar[Mapping[str, str]] = {"server": "https://api.x.com"}
    secrets: ClassVar[Sequence[str]] = ("consumer_key", "consumer_secret", "access_token", "access_token_secret")
    one_reply: ClassVar[bool] = True

    def __init__(self, options: Mapping[str, str], secrets: Mapping[str, str]) -> None:
        self._client = tweepy.Client(**secrets, return_type=dict)
        self._client.session = self._session = Session(options["server"], _BUILT_IN)
        self._signature = tweepy.OAuth1UserHandler(*(secrets[name] for name in self.secrets)).apply_auth()
        self._id = ""
        self._uploaded: dict[str, str] = {}

    def identify(self) -> str:
        with self._plain_errors():
            account = self._client.get_me(user_auth=True)["data"]
            self._id = account["id"]
            return f"@{account['username']}"

    def look_up(self, name: str) -> str:
        if not re.fullmatch(r"@?\w{1,15}", name, re.ASCII):
            raise ChannelError("that is not a name on X", final=True)
        with self._plain_errors():
            answer = self._client.get_user(username=name.lstrip("@"), user_auth=True)
            if "data" not in answer:
                raise ChannelError(f"X has no account {name}", final=True)
            return str(answer["data"]["id"])

    def fetch(self, cursor: str | None) -> list[Post]:
        posts, token = list[Post](), None
        with self._plain_errors():
            for _ in range(_MOST_PAGES):
                page = self._client.get_users_mentions(
                    self._id, user_auth=True, since_id=cursor, pagination_token=token, tweet_fields=_FIELDS,
                    max_results=_PAGE if cursor else _FIRST_PAGE, expansions=["author_id"],
                )  # fmt: skip
                if "meta" not in page:  # an error that came with status 200
                    raise ChannelError(f"X says: {page['errors'][0]['detail']}")
                names = {user["id"]: user["username"] for user in page.get("includes", {}).get("users", ())}
                posts += (self._post(tweet, names) for tweet in page.get("data", ()))
                token = page["meta"].get("next_token")
                if not token or (cursor is None and posts and time.time() - posts[-1].time > 3600):
                    break
            return sorted(posts, key=lambda post: int(post.id))

    def reply(self, post: Post, reply: Reply) -> None:
        """The mark makes it unique, which X demands. A resend has the same mark, so X drops that."""
        text = reply.text if len(reply.text) <= _LONGEST_TEXT else reply.text[: _LONGEST_TEXT - 3] + "..."
        text += f" [{zlib.crc32(reply.key.encode()):08x}]"
        with self._plain_errors():
            if reply.picture and reply.key not in self._uploaded:
                self._uploaded = {reply.key: self._upload(reply.picture.jpeg)}
            media = [self._uploaded[reply.key]] if reply.picture else None
            try:
                self._client.create_tweet(text=text, media_ids=media, in_reply_to_tweet_id=post.id, user_auth=True)
            except tweepy.Forbidden as error:
                if "duplicate" not in str(error).lower():
                    raise

    def _post(self, tweet: dict[str, Any], names: Mapping[str, str]) -> Post:
        author, kinds = tweet["author_id"], {each["type"] for each in tweet.get("referenced_tweets", ())}
        edited = len(tweet.get("edit_history_tweet_ids", ())) > 1
        return Post(
            tweet["id"],
            author,
            f"@{names.get(author, author)}",
            html.unescape(tweet.get("note_tweet", tweet)["text"]),
            self._session.local(datetime.fromisoformat(tweet["created_at"])),
            original=not (edited or kinds - {"replied_to"}),
        )

    def _upload(self, jpeg: bytes) -> str:
        """tweepy has no v2 upload, and its `request` takes no files."""
        about = {"media_type": "image/jpeg", "total_bytes": len(jpeg), "media_category": "tweet_image"}
        begun = self._client.request("POST", "/2/media/upload/initialize", json=about, user_auth=True)
        media_id = str(int(begun.json()["data"]["id"]))
        route = f"/2/media/upload/{media_id}"
        part = {"data": {"segment_index": 0}, "files": {"media": ("picture.jpg", jpeg, "image/jpeg")}}
        appended = self._session.request("POST", f"{_BUILT_IN}{route}/append", auth=self._signature, **part)
        if not 200 <= appended.status_code < 300:
            raise tweepy.HTTPException(appended)
        self._client.request("POST", f"{route}/finalize", user_auth=True)
        return media_id

    @contextlib.contextmanager
    def _plain_errors(self) -> Iterator[None]:
        with self._session.plain_errors():
            try:
                yield
            except tweepy.HTTPException as error:
                raise self._explain(error.response, "; ".join(error.api_messages)) from None

    def _explain(self, response: Any, detail: str) -> ChannelError:
        status, reset = response.status_code, response.headers.get("x-rate-limit-reset")
        if status == 401:
            return ChannelError("X does not accept the keys; check all four, and this computer's clock", LONG_WAIT)
        if status == 402 or (status == 429 and "usage-capped" in response.text):
            return ChannelError("the X account's credit is used up; buy more in its developer console", LONG_WAIT)
        if status == 429:
            wait = self._session.local(float(reset)) - time.time() + 1 if reset else None
            return ChannelError("X's rate limit is reached", wait)
        if 400 <= status < 500:
            return ChannelError(f"X refuses ({status}): {detail or response.reason}", final=True)
        return ChannelError(f"X has trouble of its own ({status})")
