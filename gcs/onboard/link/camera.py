"""The camera protocol's single capture. The picture is kept in memory, and fetched by MAVLink FTP."""

import logging
from collections.abc import MutableMapping
from concurrent.futures import Future

from gcs.errors import Refused
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import Message, Send, mav
from gcs.onboard.agent import Agent

logger = logging.getLogger(__name__)


class CameraServer:
    def __init__(self, agent: Agent, files: MutableMapping[str, bytes], send: Send) -> None:
        self._agent, self._files, self._send = agent, files, send
        self._asked: float | None = None
        self._exposure: Future[bytes] | None = None
        self._report: Message | None = None
        self._name, self._count = "", 0

    def capture(self, command: VehicleCommand) -> None:
        """Parameter 4 numbers the request, so that a resend takes no second picture."""
        if command.p3 != 1:
            raise Refused("the camera takes one picture at a time")
        if command.p4 and command.p4 == self._asked:
            if self._report:
                self._send(self._report)
            return
        if (exposure := self._agent.hardware.photograph()) is None:
            raise Refused("there is no camera")
        self._asked, self._exposure, self._report = command.p4, exposure, None

    def last_report(self) -> Message | None:
        return self._report

    def tick(self) -> None:
        if self._exposure is None or not self._exposure.done():
            return
        exposure, self._exposure, self._count = self._exposure, None, self._count + 1
        self._files.pop(self._name, None)
        self._name = f"picture-{self._asked or self._count:.0f}.jpg"
        if failure := exposure.exception():
            logger.error("the camera failed: %s", failure)
        else:
            self._files[self._name] = exposure.result()
        agent, site = self._agent, self._agent.commander.site
        place = site.frame.to_geo(*agent.state.position.tolist()).to_wire() if site else (0, 0, 0)
        height = round((site.home.z - agent.state.position.item(2)) * 1e3) if site else 0
        self._report = mav.MAVLink_camera_image_captured_message(
            round(agent.samples.time * 1e3) % 2**32, 0, 0, *place, height, agent.state.attitude.tolist(),
            self._count, not failure, f"mftp://{self._name}".encode(),
        )  # fmt: skip
        self._send(self._report)
