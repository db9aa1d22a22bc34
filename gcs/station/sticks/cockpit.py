"""Connects the gamepad or the keyboard to the chosen vehicle."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable
from enum import Enum
from typing import Any

from gcs.clock import Clock, Persistence
from gcs.errors import PerchError
from gcs.mavlink.sticks import CENTRED, Deflection
from gcs.station.firmware.base import StickMode
from gcs.station.jobs import Job
from gcs.station.sticks import mapping
from gcs.station.sticks.gamepad import Gamepad, PadState
from gcs.station.sticks.mapping import Action, Layout
from gcs.station.sticks.stream import RATE, STALE_AFTER
from gcs.station.vehicle import Vehicle

KILL_TIME = 0.5  # s for which its button must be held

_REST_TIME = 0.3  # s
_ORDERS: dict[Action, Callable[[Vehicle], Job[None]]] = {
    Action.POSITION: lambda vehicle: vehicle.fly_by_sticks(StickMode.POSITION),
    Action.ALTITUDE: lambda vehicle: vehicle.fly_by_sticks(StickMode.ALTITUDE),
    Action.ATTITUDE: lambda vehicle: vehicle.fly_by_sticks(StickMode.ATTITUDE),
    Action.HOLD: Vehicle.hold,
    Action.RETURN: Vehicle.return_home,
    Action.LAND: Vehicle.land,
    Action.KILL: Vehicle.kill,
}

logger = logging.getLogger(__name__)


class Source(Enum):
    OFF = "Off"
    GAMEPAD = "Gamepad"
    KEYBOARD = "Keyboard"


class Cockpit:
    """`start` polls it on a thread of its own, so that a busy window delays neither the sticks nor the kill."""

    def __init__(self, clock: Clock) -> None:
        self.vehicle: Vehicle | None = None
        self.source = Source.OFF
        self.layouts: dict[str, Layout] = {}
        self.is_learning = False
        """While the layout is being set up, the gamepad does nothing."""
        self.rc_override = False
        self.pad: PadState | None = None
        self.deflection: Deflection | None = None
        self.is_sending = False
        self.problem = ""
        self.jobs: deque[Job[Any]] = deque(maxlen=20)
        """The orders that buttons have given, for whoever reports them."""
        self._clock = clock
        self._keys = (CENTRED, -math.inf)
        self._serving: tuple[Vehicle | None, Source, int | None] = (None, Source.OFF, None)
        self._resting = Persistence()
        self._down_since: dict[int, float] = {}
        self._stop, self._thread = threading.Event(), threading.Thread(target=self._run, name="sticks", daemon=True)

    @property
    def layout(self) -> Layout | None:
        return self.layouts.get(pad.guid) if (pad := self.pad) else None

    def hold_keys(self, deflection: Deflection) -> None:
        """Call again and again: keys of a window that has frozen count as lost."""
        self._keys = (deflection, self._clock())

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()
        self.source = Source.OFF
        self.poll(None)

    def poll(self, pad: PadState | None) -> None:
        now, before, self.pad = self._clock(), self.pad, pad
        vehicle, source, layout = self.vehicle, self.source, None if self.is_learning else self.layout
        serving = (vehicle, source, pad.instance if pad and source is Source.GAMEPAD else None)
        if source is Source.KEYBOARD:
            self.deflection = self._keys[0] if now - self._keys[1] < STALE_AFTER else None
        else:
            self.deflection = layout.deflection(pad.axes) if pad and layout else None
        deflection = None if source is Source.OFF else self.deflection
        if serving != self._serving or deflection is None:
            self._stop_sending(serving)
        # A pad that is asleep, or has just woken, may read anything.
        self.is_sending = bool(vehicle) and (
            self.is_sending or self._resting.held(deflection == CENTRED, now, _REST_TIME)
        )
        if vehicle and deflection and self.is_sending:
            vehicle.sticks.rc_override = self.rc_override
            vehicle.sticks.feed(deflection)
        if vehicle and pad and layout and before and before.instance == pad.instance:
            self._obey_buttons(vehicle, layout, before.pressed, pad.pressed, now)
        else:
            self._down_since = {}

    def _stop_sending(self, serving: tuple[Vehicle | None, Source, int | None]) -> None:
        if self.is_sending and (served := self._serving[0]):
            served.sticks.release()
        if serving[0] is not self._serving[0]:  # a press begun for one vehicle must not end on another
            self._down_since = {}
        self._serving, self.is_sending, self._resting = serving, False, Persistence()

    def _obey_buttons(
        self, vehicle: Vehicle, layout: Layout, before: frozenset[int], pressed: frozenset[int], now: float
    ) -> None:
        """Only a press that was seen to begin counts, and only once."""
        self._down_since = {b: t for b, t in self._down_since.items() if b in pressed}
        self._down_since |= dict.fromkeys(pressed - before, now)
        for action, button in layout.buttons.items():
            if now - self._down_since.get(button, math.inf) >= KILL_TIME * (action is Action.KILL):
                del self._down_since[button]
                self.jobs.append(_ORDERS[action](vehicle))

    def _run(self) -> None:
        device = None
        try:
            device = Gamepad()
            self.layouts = mapping.load() | self.layouts
        except PerchError as error:
            self.problem = str(error)
        while not self._stop.wait(0.5 / RATE if self.pad or self.source is not Source.OFF else 0.25):
            try:
                self.poll(device.read() if device else None)
            except Exception:
                logger.exception("fault while reading the sticks")
        if device:
            device.close()
