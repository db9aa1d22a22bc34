"""Sends one vehicle the sticks at 50 Hz, and never a value that is no longer true."""

import math
from collections.abc import Mapping
from typing import Any

from gcs.clock import Interval
from gcs.errors import PerchError, Refused
from gcs.mavlink.sticks import CENTRED, Deflection
from gcs.mavlink.text import Severity
from gcs.station import orders
from gcs.station.context import Context
from gcs.station.firmware.base import StickMode
from gcs.station.jobs import Job, Runner, Until, pause
from gcs.station.parameters import Parameters
from gcs.station.rules import FLIGHT_GROUP, Order, require

RATE = 50  # Hz
STALE_AFTER = 0.3  # s

_IDLE = Deflection(up=-1.0)
_SETTLING_TIME, _CENTRING_TIME, _LETTING_GO_TIME = 0.5, 0.9, 0.2  # s
_ANNOUNCING_TIME = 0.4  # s for which a firmware must have heard sticks
_READY_TIME = 5.0  # s


class StickStream:
    """Any thread may `feed` it and `release` it."""

    def __init__(self, context: Context, runner: Runner, parameters: Parameters) -> None:
        self.rc_override = False
        """Use RC_CHANNELS_OVERRIDE even where MANUAL_CONTROL would do."""
        self.is_on = False
        self._context, self._runner, self._parameters = context, runner, parameters
        self._latest = (CENTRED, -math.inf)
        self._ended_at, self._sending = -math.inf, Interval(1 / RATE)
        self._owes_hold = False
        self._radio: Job[Mapping[str, Any]] | None = None

    def feed(self, deflection: Deflection) -> None:
        self._latest = (deflection, self._context.clock())

    def release(self) -> None:
        self._latest = (CENTRED, -math.inf)

    async def take_control(self, mode: StickMode) -> None:
        context = self._context
        require(context, Order.STICKS)
        if mode is StickMode.ATTITUDE and not context.state.airborne:  # a centred stick would be half throttle
            raise Refused("take off in Position or Altitude")
        if not await Until(lambda: self.is_on, _READY_TIME):
            raise Refused("switch the sticks on, and let them rest")
        if await Until(lambda: not self.is_on, _ANNOUNCING_TIME):
            raise Refused("the sticks are gone")
        await orders.set_mode(context, context.firmware.stick_modes[mode])

    def tick(self, now: float) -> None:
        deflection, fed_at = self._latest
        is_on = now - fed_at < STALE_AFTER and self._knows_the_radio()
        if self.is_on and not is_on:
            self._ended_at = now
        self._owes_hold = (self._owes_hold or self.is_on) and not is_on
        if self._owes_hold and not self._runner.is_running(FLIGHT_GROUP):  # an order under way may end in a stick mode
            self._on_end()
        self.is_on, since_end = is_on, now - self._ended_at
        if (is_on or since_end < _CENTRING_TIME + _LETTING_GO_TIME) and self._sending.due(now + 0.002):
            # ArduCopter would hold the last value for seconds, so that value must be a harmless one.
            self._send(deflection if is_on else CENTRED if since_end < _CENTRING_TIME else None)

    def close(self) -> None:
        """Before the last link goes, with no time to wait for an answer."""
        context, was_on, self.is_on = self._context, self.is_on or self._owes_hold, False
        self._owes_hold = False
        for _ in range(3 * was_on):
            self._send(CENTRED)
            if self._is_flown_by_hand:
                peer = context.autopilot
                peer.send(context.firmware.set_mode(context.firmware.hold_mode).to_message(peer.node, 0))

    @property
    def _is_flown_by_hand(self) -> bool:
        state = self._context.state
        return state.airborne and state.status.mode in self._context.firmware.stick_modes.values()

    def _on_end(self) -> None:
        """A transmitter that lies beside the station, throttle down, would otherwise take over."""
        self._owes_hold = self._is_flown_by_hand
        if self._owes_hold:
            self._context.note(Severity.CRITICAL, "The sticks are gone: holding")
            self._runner.submit(Order.HOLD.value, lambda _: self._hold(), FLIGHT_GROUP)

    async def _hold(self) -> None:
        await pause(_SETTLING_TIME)  # PX4 would take the centring for the pilot's hand, and leave Hold again
        try:
            if self._is_flown_by_hand:
                await orders.hold(self._context)
        except PerchError:  # the firmware's own failsafe is next; a later Hold would be against whoever flies by then
            self._owes_hold = False
            raise

    def _knows_the_radio(self) -> bool:
        job, names = self._radio, self._context.firmware.radio_parameters
        if not self._context.firmware.can_be_flown:
            return False
        if job is None or (job.done() and job.exception()) or (job.done() and self._has_changed(job.result())):
            self._radio = job = self._runner.submit("Read the radio's set-up", lambda _: self._read(names))
        return job.done()

    def _has_changed(self, read: Mapping[str, Any]) -> bool:
        return not self.is_on and any(self._parameters.value(name) not in (None, old) for name, old in read.items())

    async def _read(self, names: tuple[str, ...]) -> Mapping[str, Any]:
        roles = await self._parameters.reading_all(names) if names else {}
        further = self._context.firmware.channel_parameters(roles)
        return roles | (await self._parameters.reading_all(further) if further else {})

    def _send(self, deflection: Deflection | None) -> None:
        context, job = self._context, self._radio
        firmware, state = context.firmware, context.state
        if job is None or not job.done() or job.exception():
            return
        lifts_at_once = state.status.mode in firmware.direct_throttle_modes
        if deflection and not state.airborne and (lifts_at_once or not state.status.armed):
            if not context.connected:  # it may be flying by now
                return
            deflection = _IDLE if lifts_at_once or firmware.arms_at_idle else CENTRED
        system = context.autopilot.node.system
        if message := firmware.stick_message(deflection, system, job.result(), self.rc_override):
            context.autopilot.send(message)
