"""Takes one picture by the camera protocol, and fetches it by MAVLink FTP."""

import random

from gcs.errors import Refused
from gcs.mavlink.commands import CommandRefused, VehicleCommand
from gcs.mavlink.dialect import Message, mav, sender
from gcs.mavlink.exchange import Peer, Request
from gcs.mavlink.ftp_client import FileDownload
from gcs.station.context import Context

_SCHEME = "mftp://"


class _Capture(Request[str]):
    """The report is the proof. A resend carries the same number, and brings the same report."""

    def __init__(self, peer: Peer) -> None:
        super().__init__(peer)
        self.resource, self._number = ("camera", peer.node), random.randrange(1, 2**23)
        self._command = VehicleCommand(mav.MAV_CMD_IMAGE_START_CAPTURE, 0, 0, 1, self._number)

    def receive(self, message: Message, now: float) -> None:
        if sender(message) != self._peer.node:
            return
        if isinstance(message, mav.MAVLink_command_ack_message) and message.command == self._command.number:
            if message.result not in (mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_IN_PROGRESS):
                self._fail(Refused(f"no picture: {CommandRefused(message.result)}"))
        elif isinstance(message, mav.MAVLink_camera_image_captured_message) and f"-{self._number}." in message.file_url:
            if message.capture_result and message.file_url.startswith(_SCHEME):
                self._succeed(message.file_url.removeprefix(_SCHEME))
            else:
                self._fail(Refused("the camera failed"))

    def _ask(self) -> None:
        self._peer.send(self._command.to_message(self._peer.node, 0))

    def _silence(self) -> str:
        return "the camera took no picture"


async def take(context: Context) -> bytes:
    """A JPEG."""
    if not context.firmware.sends_pictures:
        raise Refused(f"{context.firmware.name} sends no pictures")
    return await FileDownload(context.autopilot, await _Capture(context.autopilot))
