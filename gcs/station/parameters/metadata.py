"""Fetches a component's descriptions by the standard route, and keeps them by their checksum."""

import contextlib

from gcs.errors import Refused
from gcs.mavlink.commands import CommandRefused, VehicleCommand
from gcs.mavlink.dialect import ComponentMetadata, Message, mav, sender
from gcs.mavlink.exchange import Peer, Request
from gcs.mavlink.ftp import checksum
from gcs.mavlink.ftp_client import FileDownload
from gcs.parameters import component_metadata
from gcs.parameters.definitions import parse_definitions
from gcs.parameters.description import Description
from gcs.storage import cache_folder, write_atomically

_SCHEME = "mftp://"


class _Announcement(Request[ComponentMetadata]):
    patience = 8.0

    def receive(self, message: Message, now: float) -> None:
        if sender(message) != self._peer.node:
            return
        if isinstance(message, ComponentMetadata):
            self._succeed(message)
        elif isinstance(message, mav.MAVLink_command_ack_message) and message.command == mav.MAV_CMD_REQUEST_MESSAGE:
            # One refusal may answer a request for some other message.
            self._refusals += message.result != mav.MAV_RESULT_ACCEPTED
            if self._refusals == 3:
                self._fail(CommandRefused(message.result))

    def start(self, now: float) -> None:
        self._refusals = 0
        super().start(now)

    def _ask(self) -> None:
        self._peer.send(
            VehicleCommand(mav.MAV_CMD_REQUEST_MESSAGE, ComponentMetadata.id).to_message(self._peer.node, 0)
        )

    def _silence(self) -> str:
        return "the vehicle offers none"


async def fetch_descriptions(peer: Peer) -> dict[str, Description]:
    announcement = await _Announcement(peer)
    general = await _fetch(peer, announcement.uri, announcement.file_crc)
    sources = component_metadata.parameter_sources(general)
    uri, crc = next((source for source in sources if source[0].startswith(_SCHEME)), sources[0] if sources else ("", 0))
    return parse_definitions(component_metadata.unpacked(await _fetch(peer, uri, crc)))


async def _fetch(peer: Peer, uri: str, crc: int | None) -> bytes:
    """A vehicle must not be able to make the station call an address, so only its own files are fetched."""
    if not uri.startswith(_SCHEME):
        raise Refused(f"the vehicle does not carry them{f', and points to {uri}' if uri else ''}")
    cached = cache_folder() / "metadata" / f"{(crc or 0) % 2**32:08x}"
    with contextlib.suppress(OSError):
        if crc and checksum(content := cached.read_bytes()) == crc:
            return content
    # PX4's simulator finds the file only with a leading slash. "[;comp=1]" may stand before the path.
    content = await FileDownload(peer, "/" + uri.removeprefix(_SCHEME).rpartition("]")[2].lstrip("/")[:200])
    if checksum(content) == crc:
        with contextlib.suppress(OSError):
            write_atomically(cached, content)
    return content
