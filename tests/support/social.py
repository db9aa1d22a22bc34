"""Loopback servers that answer as X's and Mastodon's documents say, errors included."""

import base64
import contextlib
import hashlib
import hmac
import html
import json
import re
import threading
import time
from datetime import UTC, datetime
from email import message_from_bytes
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from urllib.parse import parse_qsl, quote, unquote, urlsplit

X_KEYS = {name: f"s3cret-{name}" for name in ("consumer_key", "consumer_secret", "access_token", "access_token_secret")}
MASTODON_TOKEN = "s3cret-token"
CREDENTIALS = {f"GCS_X_{name.upper()}": value for name, value in X_KEYS.items()}
CREDENTIALS["GCS_MASTODON_ACCESS_TOKEN"] = MASTODON_TOKEN
ACCOUNTS = {"rescuer": "11", "watcher": "22", "stranger": "33"}
HANG, LOSE_ANSWER = "hang", "lose the answer"


class _Service:
    def __init__(self, clock=time.time):
        self.clock, self.posts, self.replies, self.media, self.calls = clock, [], [], {}, []
        self.troubles = []
        """Each is a part of a path, and what the next call to it gets."""
        self.ids, self.url = count(1_900_000_000_000_000_000), ""

    def stamp(self, age):
        return datetime.fromtimestamp(int(self.clock() - age), UTC).isoformat().replace("+00:00", ".000Z")

    @contextlib.contextmanager
    def running(self):
        service = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.body, parts = self.rfile.read(int(self.headers.get("Content-Length", 0))), urlsplit(self.path)
                self.route, self.query = parts.path.rstrip("/"), dict(parse_qsl(parts.query))
                service.calls.append((self.route, self.query))
                trouble = next((each for each in service.troubles if each[0] in self.route), None)
                if trouble:
                    service.troubles.remove(trouble)
                answer = trouble[1] if trouble and trouble[1] != LOSE_ANSWER else service.answer(self)
                if trouble and trouble[1] in (HANG, LOSE_ANSWER):
                    time.sleep(0.5 * (trouble[1] == HANG))
                    return
                status, content, *headers = answer
                self.send_response_only(status)
                for header in {"Date": formatdate(service.clock(), usegmt=True), **dict(*headers)}.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(content if isinstance(content, bytes) else json.dumps(content).encode())

            do_POST = do_GET

        with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
            self.url = f"http://127.0.0.1:{server.server_port}"
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            try:
                yield self
            finally:
                server.shutdown()


def _form(request):
    kind = request.headers.get("Content-Type", "")
    if kind.startswith("multipart/"):
        parts = message_from_bytes(f"Content-Type: {kind}\r\n\r\n".encode() + request.body).get_payload()
        return {part.get_param("name", header="content-disposition"): part.get_payload(decode=True) for part in parts}
    return json.loads(request.body) if "json" in kind else dict(parse_qsl(request.body.decode()))


def problem(status, title, detail, kind="about:blank", **headers):
    return status, {"title": title, "detail": detail, "type": kind, "status": status}, headers


class XServer(_Service):
    name = "x"

    def sender_id(self, name):
        return ACCOUNTS[name]

    def post(self, text, sender="rescuer", age=0, kind=None):
        """`kind` is "repost", "quote" or "edit"."""
        number = str(next(self.ids))
        tweet = {"id": number, "text": html.escape(f"@Quadrotor_Unibo {text}", False), "author_id": ACCOUNTS[sender]}
        tweet |= {"created_at": self.stamp(age), "edit_history_tweet_ids": ["5"] * (kind == "edit") + [number]}
        if kind in ("repost", "quote"):
            tweet["referenced_tweets"] = [{"type": "retweeted" if kind == "repost" else "quoted", "id": "5"}]
        if len(tweet["text"]) > 280:
            tweet |= {"text": tweet["text"][:279] + "…", "note_tweet": {"text": tweet["text"]}}
        self.posts.append(tweet)
        return number

    def answer(self, request):
        route = request.route
        if not self._is_signed(request):
            return problem(401, "Unauthorized", "Unauthorized")
        if route == "/2/users/me":
            return 200, {"data": {"id": "99", "name": "Quadrotor", "username": "Quadrotor_Unibo"}}
        if route.startswith("/2/users/by/username/"):
            found = ACCOUNTS.get(name := route.rpartition("/")[2])
            missing = {"errors": [{"title": "Not Found Error", "detail": f"Could not find user: [{name}]."}]}
            return 200, {"data": {"id": found, "name": name, "username": name}} if found else missing
        if route == "/2/users/99/mentions":
            return self._mentions(request.query)
        return self._tweet(_form(request)) if route == "/2/tweets" else self._upload(route, _form(request))

    def _is_signed(self, request):
        """RFC 5849, section 3.4."""
        fields = {k: unquote(v) for k, v in re.findall(r'(\w+)="([^"]*)"', request.headers.get("Authorization", ""))}
        given, signed = fields.pop("oauth_signature", ""), sorted((fields | request.query).items())
        query = "&".join(f"{quote(name, safe='')}={quote(value, safe='')}" for name, value in signed)
        base = "&".join(quote(part, safe="") for part in (request.command, self.url + request.route, query))
        key = f"{X_KEYS['consumer_secret']}&{X_KEYS['access_token_secret']}"
        return given == base64.b64encode(hmac.digest(key.encode(), base.encode(), hashlib.sha1)).decode()

    def _mentions(self, query):
        size, start = int(query.get("max_results", 10)), int(query.get("pagination_token", 0))
        if not 5 <= size <= 100:
            return problem(400, "Invalid Request", "One or more parameters to your request was invalid.")
        newer = [each for each in self.posts[::-1][:800] if int(each["id"]) > int(query.get("since_id", 0))]
        fields = {"id", "text", "edit_history_tweet_ids", *query.get("tweet.fields", "").split(",")}
        page = [{name: value for name, value in each.items() if name in fields} for each in newer[start : start + size]]
        meta = {"result_count": len(page)} | ({"next_token": str(start + size)} if newer[start + size :] else {})
        users = [{"id": number, "name": name, "username": name} for name, number in ACCOUNTS.items()]
        return 200, {"meta": meta} | ({"data": page, "includes": {"users": users}} if page else {})

    def _tweet(self, form):
        if any(form["text"] == each["text"] for each in self.replies):
            return problem(403, "Forbidden", "You are not allowed to create a Tweet with duplicate content.")
        if len(form["text"]) > 280:
            return problem(400, "Invalid Request", "Your Tweet text is too long.")
        pictures = [self.media[each]["whole"] for each in form.get("media", {}).get("media_ids", ())]
        self.replies.append({"text": form["text"], "to": form["reply"]["in_reply_to_tweet_id"], "pictures": pictures})
        return 201, {"data": {"id": str(next(self.ids)), "text": form["text"]}}

    def _upload(self, route, form):
        if route == "/2/media/upload/initialize":
            self.media[number := str(next(self.ids))] = form
            return 200, {"data": {"id": number, "media_key": f"3_{number}", "expires_after_secs": 86400}}
        number, step = route.split("/")[-2:]
        media = self.media[number]
        if step == "append":
            media[int(form["segment_index"])] = form["media"]
        elif len(media[0]) == media["total_bytes"] and media["media_category"] == "tweet_image":
            media["whole"] = media[0]
        return 200, {"data": {"id": number}}


class MastodonServer(_Service):
    name = "mastodon"

    def sender_id(self, name):
        return f"{ACCOUNTS[name]}@{urlsplit(self.url).netloc}"

    def post(self, text, sender="rescuer", age=0, kind=None, visibility="public"):
        link = r'<a href="https://example.invalid/x" class="mention">\1<span>\2</span></a>'
        content = re.sub(r"([#@])([a-z]\w+)", link, html.escape(f"@drone {text}", False)).replace("\n", "<br />")
        status = {"id": str(next(self.ids)), "content": f"<p>{content}</p>", "created_at": self.stamp(age)}
        status |= {"account": {"id": ACCOUNTS[sender], "acct": sender}, "visibility": visibility, "reblog": None}
        status |= {"edited_at": self.stamp(0) if kind == "edit" else None}
        status |= {"repost": {"reblog": dict(status)}, "quote": {"quote": {"state": "accepted"}}}.get(kind, {})
        self.posts.append({"id": str(95 + len(self.posts)), "type": "mention", "status": status})
        return status["id"]

    def answer(self, request):
        route, query = request.route.removeprefix("/api"), request.query
        if route.endswith("/instance"):
            return 200, {"version": "4.4.0", "api_versions": {"mastodon": 6}}
        if request.headers.get("Authorization") != f"Bearer {MASTODON_TOKEN}":
            return 401, {"error": "The access token is invalid"}
        if route == "/v1/accounts/verify_credentials":
            return 200, {"id": "99", "acct": "drone"}
        if route == "/v1/accounts/lookup":
            found = ACCOUNTS.get(query["acct"])
            return (200, {"id": found, "acct": query["acct"]}) if found else (404, {"error": "Record not found"})
        if route == "/v1/notifications":
            newer, size = (
                [each for each in self.posts if int(each["id"]) > int(query.get("min_id", 0))],
                int(query["limit"]),
            )
            return 200, (newer[:size] if "min_id" in query else newer[-size:])[::-1]
        return self._publish(route, _form(request), request.headers.get("Idempotency-Key"))

    def _publish(self, route, form, key):
        if route.endswith("/media"):
            self.media[number := str(next(self.ids))] = form["file"]
            return 200, {"id": number, "type": "image", "url": "https://example.invalid/picture.jpg"}
        if not any(key and key == each["key"] for each in self.replies):
            ids = form.get("media_ids") or filter(None, [form.get("media_ids[]")])
            reply = {
                "text": form["status"],
                "to": form["in_reply_to_id"],
                "pictures": [self.media[each] for each in ids],
            }
            self.replies.append(reply | {"key": key, "visibility": form["visibility"]})
        return 200, {"id": str(next(self.ids)), "content": ""}
