"""Who has a vehicle. Even when running unattended, a movement waits for approval while the operator does."""

from gcs.geometry.geodesy import GeoPoint
from gcs.station.vehicle import Vehicle


class Authority:
    def __init__(self) -> None:
        self.suspended: frozenset[Vehicle] = frozenset()
        """Those on which the operator has overridden a command, and which are still armed."""
        self._bases: dict[Vehicle, tuple[GeoPoint, float]] = {}

    def objection(self, vehicle: Vehicle, written_at: float) -> str:
        state, firmware = vehicle.state, vehicle.firmware
        by_itself = state.status.mode in (*firmware.offered_modes, "Take-off")
        if vehicle in self.suspended:
            return "the operator has taken over this flight"
        if (state.status.armed and not by_itself) or vehicle.sticks.is_on:
            return "a pilot has the sticks"
        return "the operator has given an order since it was written" * (state.operator_acted_at > written_at)

    def suspend(self, vehicle: Vehicle) -> None:
        self.suspended |= {vehicle}

    def hand_back(self, vehicle: Vehicle) -> None:
        self.suspended -= {vehicle}

    def watch(self) -> None:
        self.suspended = frozenset(each for each in self.suspended if each.state.status.armed)

    def note_launch(self, vehicle: Vehicle) -> None:
        if self.base(vehicle) is None and (home := vehicle.state.home):
            self._bases[vehicle] = (home, vehicle.state.operator_acted_at)

    def base(self, vehicle: Vehicle) -> GeoPoint | None:
        """Where remote commands first launched it. It holds until the operator gives an order."""
        place, acted_at = self._bases.get(vehicle, (None, None))
        return place if acted_at == vehicle.state.operator_acted_at else None
