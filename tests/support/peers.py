"""A stand-in autopilot with the habits recorded from ArduCopter. Tests change its habits."""

import struct
from dataclasses import replace

from gcs.clock import Interval
from gcs.mavlink.dialect import Node, mav, sender
from gcs.mavlink.framing import payload_of
from gcs.mavlink.ftp_server import FtpServer
from gcs.mavlink.link import Link
from gcs.mavlink.mission_items import item_from, item_message
from gcs.mavlink.parameter_values import Encoding, Parameter, ValueMessage


def pack_parameters(values):
    """ArduPilot's packed table, with no defaults and no shared names."""
    content = struct.pack("<HHH", 0x671B, len(values), len(values))
    for name, value in values.items():
        code, layout = (3, "<i") if isinstance(value, int) else (4, "<f")
        content += bytes([code, len(name) - 1 << 4]) + name.encode() + struct.pack(layout, value)
    return content


class FakeCopter:
    autopilot = mav.MAV_AUTOPILOT_ARDUPILOTMEGA
    encoding = Encoding.CAST

    def __init__(self, radio, clock, node=Node(1, 1), version=2):  # noqa: B008
        self.link, self.clock, self.version = Link(radio.air, node, clock), clock, version
        self.heard = []
        self.mission = []
        self.stores = lambda item: item
        self.unsupported = {113}
        self.parameters = {}
        self.files = {}
        self._ftp = FtpServer(self.send, self.files, 1e6)
        self.command_result = mav.MAV_RESULT_ACCEPTED
        self._heartbeats, self._upload = Interval(1.0), None

    def send(self, message):
        self.link.send(message, self.version)

    def poll(self):
        if self._heartbeats.due(self.clock()):
            self.send(mav.MAVLink_heartbeat_message(2, self.autopilot, 81, 4, mav.MAV_STATE_STANDBY, 3))
        for frame in self.link.poll():
            self.heard.append(frame)
            self._ftp.receive(frame.message, self.clock())
            getattr(self, f"on_{frame.message.msgname.lower()}", lambda _: None)(frame.message)
        self._ftp.tick(self.clock())
        upload = self._upload
        if upload and self.clock() - upload["item_at"] > 8:
            self._upload = None
            self._ack(upload["partner"], mav.MAV_MISSION_OPERATION_CANCELLED)
        elif upload and self.clock() - upload["asked_at"] > 1:
            self._request()

    def on_timesync(self, message):
        self.send(mav.MAVLink_timesync_message(round(self.clock() * 1e9), message.ts1))

    def on_command_long(self, message):
        self.send(mav.MAVLink_command_ack_message(message.command, self.command_result))

    def on_mission_count(self, message):
        del self.mission[message.count :]  # not atomic: the old mission is overwritten as items come
        self._upload = {"partner": sender(message), "count": message.count, "next": 0, "item_at": self.clock()}
        self._request()

    def on_mission_item_int(self, message):
        upload = self._upload
        if upload is None:
            self._ack(sender(message), mav.MAV_MISSION_ERROR)
        elif message.seq != upload["next"]:
            self._ack(sender(message), mav.MAV_MISSION_INVALID_SEQUENCE)
        elif message.command in self.unsupported:
            self._upload = None
            self._ack(sender(message), mav.MAV_MISSION_UNSUPPORTED)
        else:
            item = replace(item_from(message), lat=0.0, lon=0.0) if message.seq == 0 else item_from(message)
            self.mission[message.seq : message.seq + 1] = [self.stores(item)]
            upload.update(next=message.seq + 1, item_at=self.clock())
            if upload["next"] < upload["count"]:
                self._request()
            else:
                self._upload = None
                self._ack(sender(message), mav.MAV_MISSION_ACCEPTED)

    def on_mission_request_list(self, message):
        if self._upload:
            self._ack(sender(message), mav.MAV_MISSION_DENIED)
        else:
            self.send(mav.MAVLink_mission_count_message(*sender(message), len(self.mission)))

    def on_mission_request_int(self, message):
        if message.seq < len(self.mission):
            self.send(item_message(self.mission[message.seq], sender(message), message.seq, 0))

    def on_param_request_list(self, message):
        if message.target_component == self.link_component:
            for index in range(len(self.parameters)):
                self.send_parameter(list(self.parameters)[index], index)

    def on_param_request_read(self, message):
        if message.target_component != self.link_component:
            return
        if 0 <= message.param_index < len(self.parameters):
            self.send_parameter(list(self.parameters)[message.param_index], message.param_index)
        elif message.param_id in self.parameters:
            self.send_parameter(message.param_id)

    def on_param_set(self, message):
        kind = type(self.parameters[message.param_id])
        bytewise = kind is int and self.encoding is Encoding.BYTEWISE
        value = struct.unpack("<i", payload_of(message)[:4])[0] if bytewise else kind(message.param_value)
        self.parameters[message.param_id] = value
        self.send_parameter(message.param_id)

    link_component = 1

    def send_parameter(self, name, index=65535, count=None):
        value = self.parameters[name]
        parameter = Parameter(name, value, 6 if isinstance(value, int) else 9)
        self.send(ValueMessage(parameter, self.encoding, count or len(self.parameters), index))

    def _request(self):
        self._upload["asked_at"] = self.clock()
        self.send(mav.MAVLink_mission_request_message(*self._upload["partner"], self._upload["next"]))

    def _ack(self, partner, result):
        self.send(mav.MAVLink_mission_ack_message(*partner, result))
