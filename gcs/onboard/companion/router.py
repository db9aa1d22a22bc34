"""Passes frames between the station's links and the autopilot's, and keeps the agent's fast streams off the radio."""

from collections.abc import Callable, Sequence

from gcs.clock import Interval
from gcs.mavlink.commands import CommandMessage
from gcs.mavlink.dialect import mav
from gcs.mavlink.framing import Decoder, Encoder, Frame
from gcs.mavlink.link import Link
from gcs.mavlink.perch import COMPANION
from gcs.onboard.companion.autopilot import Autopilot

_USUAL_RATES = {
    mav.MAVLINK_MSG_ID_HEARTBEAT: 1, mav.MAVLINK_MSG_ID_ATTITUDE: 10, mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 5,
}  # fmt: skip
_OTHERS_RATE, _HIGHEST_RATE = 2.0, 100.0  # Hz
_STEERING = {
    mav.MAV_CMD_DO_SET_MODE, mav.MAV_CMD_DO_REPOSITION, mav.MAV_CMD_NAV_TAKEOFF, mav.MAV_CMD_NAV_LAND,
    mav.MAV_CMD_NAV_RETURN_TO_LAUNCH, mav.MAV_CMD_MISSION_START, mav.MAV_CMD_NAV_LOITER_UNLIM,
}  # fmt: skip
_SETPOINTS = {
    mav.MAVLINK_MSG_ID_SET_MODE, mav.MAVLINK_MSG_ID_SET_POSITION_TARGET_GLOBAL_INT,
    mav.MAVLINK_MSG_ID_SET_POSITION_TARGET_LOCAL_NED, mav.MAVLINK_MSG_ID_SET_ATTITUDE_TARGET,
}  # fmt: skip
_POSES = {mav.MAVLINK_MSG_ID_ODOMETRY, mav.MAVLINK_MSG_ID_ATT_POS_MOCAP, mav.MAVLINK_MSG_ID_VISION_POSITION_ESTIMATE}


class Router:
    def __init__(self, autopilot: Autopilot, links: Sequence[Link], on_steering: Callable[[], None]) -> None:
        """`on_steering` hears that a station is steering the autopilot itself."""
        self._autopilot, self._links, self._on_steering = autopilot, links, on_steering
        self._paces: dict[int, Interval] = {}
        self._last_heartbeat, self._as_autopilot = b"", Encoder(autopilot.node)

    def from_station(self, frame: Frame) -> None:
        """Poses are the agent's: the autopilot gets its estimate."""
        message, number = frame.message, frame.header.message_id
        if getattr(message, "target_component", 0) == COMPANION or number in _POSES or self._sets_our_stream(frame):
            return
        is_ours = getattr(message, "target_system", 0) in (0, self._autopilot.node.system)
        if is_ours and (number in _SETPOINTS or (isinstance(message, CommandMessage) and message.command in _STEERING)):
            self._on_steering()
        self._autopilot.link.forward(frame)

    def from_autopilot(self, frame: Frame, now: float) -> None:
        number = frame.header.message_id
        if frame.header.sender == self._autopilot.node and number in self._autopilot.rates:
            is_news = number == mav.MAVLINK_MSG_ID_HEARTBEAT and frame.data[10:-2] != self._last_heartbeat
            self._last_heartbeat = frame.data[10:-2] if is_news else self._last_heartbeat
            pace = self._paces.get(number) or self._set_pace(number, 0)
            if not (pace.due(now) or is_news):
                return
        for link in self._links:
            link.forward(frame)

    def _sets_our_stream(self, frame: Frame) -> bool:
        """Passed on, a station's lower rate would starve the agent. So it is answered here."""
        m, autopilot = frame.message, self._autopilot
        if not (
            isinstance(m, CommandMessage)
            and m.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL
            and m.param1 in autopilot.rates
        ):
            return isinstance(m, mav.MAVLink_request_data_stream_message) and not m.start_stop
        rate = min(1e6 / m.param2, _HIGHEST_RATE) if m.param2 > 0 else 0
        autopilot.wanted_by_station[int(m.param1)] = rate
        self._set_pace(int(m.param1), rate)
        answer = mav.MAVLink_command_ack_message(m.command, mav.MAV_RESULT_ACCEPTED, 0, 0, *frame.header.sender)
        self.from_autopilot(Decoder().feed(self._as_autopilot.encode(answer))[0], 0.0)
        return True

    def _set_pace(self, message_id: int, rate: float) -> Interval:
        self._paces[message_id] = Interval(1 / (rate or _USUAL_RATES.get(message_id, _OTHERS_RATE)))
        return self._paces[message_id]
