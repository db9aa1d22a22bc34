"""Who has a vehicle. Even when running unattended, a movement waits for approval while somebody else does."""

import math
from collections.abc import Iterable

from gcs.geometry.geodesy import GeoPoint
from gcs.station.remote.language import Keyword
from gcs.station.remote.request import CONSOLE, Request
from gcs.station.vehicle import Vehicle


class Authority:
    def __init__(self) -> None:
        self.suspended: frozenset[Vehicle] = frozenset()
        """Those that the operator or a pilot has taken over, and which are still armed."""
        self._launches: dict[Vehicle, tuple[Request | None, float]] = {}
        self._bases: dict[Vehicle, tuple[GeoPoint, float]] = {}

    def objection(self, vehicle: Vehicle, request: Request, written_at: float) -> str:
        state, firmware, (last, _) = vehicle.state, vehicle.firmware, self._last_launch(vehicle)
        running = last if last and last.fate.is_open else None
        typed = last and last.channel == CONSOLE != request.channel and (running or state.status.armed)
        if typed or self._is_taken(vehicle):
            return "the operator has taken over this flight"
        by_hand = state.status.armed and state.status.mode not in (*firmware.offered_modes, "Take-off")
        if by_hand or vehicle.sticks.is_on:
            return "a pilot has the sticks"
        if state.operator_acted_at > written_at:
            return "the operator has given an order since it was written"
        if state.status.in_failsafe and request.command and request.command.keyword is Keyword.LAND:
            return ""
        steady = (firmware.hold_mode, firmware.mission_mode, "Guided", "Take-off")
        homing = state.airborne and state.status.mode not in steady
        to_land = running and running.proposal and running.proposal.lands
        if (homing and not to_land) or (vehicle.flying_mission and last is None):
            return f"no command has put it in mode {state.status.mode}"
        return ""

    def suspend(self, vehicle: Vehicle) -> None:
        self.suspended |= {vehicle}

    def watch(self, vehicles: Iterable[Vehicle]) -> None:
        self.suspended = frozenset(each for each in vehicles if each.state.status.armed and self._is_taken(each))
        for vehicle, (last, decided_at) in self._launches.items():
            if last and not (last.fate.is_open or vehicle.state.status.armed):  # the next flight may be another's
                self._launches[vehicle] = (None, decided_at)

    def note_launch(self, vehicle: Vehicle, request: Request, decided_at: float) -> None:
        self.suspended -= {vehicle}
        self._launches[vehicle] = (request, decided_at)
        if self.base(vehicle) is None and (home := vehicle.state.home):
            self._bases[vehicle] = (home, vehicle.state.operator_acted_at)

    def base(self, vehicle: Vehicle) -> GeoPoint | None:
        """Where remote commands first launched it. It holds until the operator gives an order."""
        place, acted_at = self._bases.get(vehicle, (None, None))
        return place if acted_at == vehicle.state.operator_acted_at else None

    def _last_launch(self, vehicle: Vehicle) -> tuple[Request | None, float]:
        return self._launches.get(vehicle, (None, -math.inf))

    def _is_taken(self, vehicle: Vehicle) -> bool:
        ordered = vehicle.state.operator_acted_at > self._last_launch(vehicle)[1]
        return vehicle in self.suspended or (ordered and vehicle.state.status.armed)
