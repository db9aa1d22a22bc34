"""Pre-arm checks and failsafes. They judge; the commander acts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, IntEnum

from gcs.clock import Clock, Persistence
from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import tilt
from gcs.geometry.rotors import Layout
from gcs.kernels import Record
from gcs.onboard.battery import Battery
from gcs.onboard.guidance.geofence import Geofence
from gcs.onboard.model import VehicleModel
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import State

_MAX_ARMING_TILT = math.radians(20)
_MAX_ARMING_SPEED = 1.0  # m/s
_MIN_THRUST_TO_WEIGHT = 1.3
_SETTLING_TIME = 4.0  # s of unbroken position before arming


class Response(IntEnum):
    """In rising order of severity."""

    WARN = 0
    HOLD = 1
    RETURN = 2
    LAND = 3
    STOP_MOTORS = 4

    @property
    def words(self) -> str:
        return ("carrying on", "holding", "returning", "landing", "stopping the motors")[self]


class Hazard(Enum):
    LINK_LOST = "link lost"
    BATTERY_LOW = "battery low"
    BATTERY_CRITICAL = "battery critical"
    BATTERY_SILENT = "no battery reading"
    POSITION_LOST = "position lost"
    STICKS_LOST = "sticks lost"
    EXCESS_TILT = "excess tilt"
    GROUND_CONTACT = "on the ground unexpectedly"
    GYRO_FAILED = "gyro failed"
    ACCELEROMETER_FAILED = "accelerometer failed"
    STANDING = "it has stopped sinking"
    HEADING_LOST = "no compass"
    MOTOR_FAILED = "motor failed"
    LOOP_LATE = "the loop is late"
    FENCE_AHEAD = "the next leg crosses the fence"
    FENCE_BREACHED = "beyond the fence"


_RESPONSES = ("Warn", "Hold", "Return", "Land")
_LATCHED = (Hazard.BATTERY_LOW, Hazard.BATTERY_CRITICAL)


@dataclass(frozen=True, slots=True)
class Failsafe:
    hazard: Hazard
    response: Response


@dataclass(frozen=True, slots=True)
class Situation:
    airborne: bool
    can_navigate: bool
    under_way: Response
    """What the vehicle is doing already."""
    flies_on: bool
    """Its mode would take off again after a landing."""

    def fit(self, wanted: Response) -> Response:
        """The response that is possible now. It never trades a stronger one for a weaker."""
        if wanted is Response.WARN:
            return wanted
        if not self.airborne:
            return Response.STOP_MOTORS
        response = wanted if self.can_navigate else max(wanted, Response.LAND)
        if response >= self.under_way:
            return response
        return self.under_way if self.flies_on else Response.WARN


class SafetySettings(Record):
    link_time: float = tunable("FS_LINK_TIME", 8.0, "s", (2, 120), "Silence of the station that counts as lost")
    link_response: int = tunable("FS_LINK_ACTION", 2, "", (0, 3), "What to do on link loss", choices=_RESPONSES)
    fence_response: int = tunable("FS_FENCE_ACTION", 2, "", (1, 3), "What to do at the fence", choices=_RESPONSES[1:])
    stick_response: int = tunable("FS_STICK_ACTION", 1, "", (1, 3), "What to do without sticks", choices=_RESPONSES[1:])
    battery_low: float = tunable("FS_BAT_LOW", 0.25, "", (0, 0.9), "Share of charge at which to return")
    battery_critical: float = tunable("FS_BAT_CRITICAL", 0.1, "", (0, 0.5), "Share of charge at which to land")
    cell_volts: float = tunable("FS_BAT_CELL", 3.3, "V", (2.5, 4), "Cell voltage under load at which to land")
    max_tilt: float = tunable("FS_TILT", 1.31, "rad", (1.05, 3), "Tilt that counts as loss of control")
    tilt_time: float = tunable("FS_TILT_TIME", 1.5, "s", (0.2, 10), "Time beyond FS_TILT before the motors stop")


class Safety:
    def __init__(
        self, state: State, battery: Battery, model: VehicleModel, geofence: Geofence, wall_clock: Clock
    ) -> None:
        self.settings = SafetySettings.new()
        self.hazards: dict[Hazard, Response] = {}
        self.objectors: list[Callable[[], str | None]] = []
        """Each may give a further reason not to arm."""
        self.reported: list[Failsafe] = []
        """What others have found."""
        self.watches_battery = True
        self.needs_position, self.sticks_lost = True, False
        self._state, self._battery, self._model, self._wall_clock = state, battery, model, wall_clock
        self._geofence = geofence
        self._station_heard_at: float | None = None
        self._positioned, self._tilted = Persistence(), Persistence()
        self._settled = False
        self._now = 0.0

    def heard_station(self) -> None:
        self._station_heard_at = self._wall_clock()

    def arming_objections(self) -> list[str]:
        state, battery, model = self._state, self._battery, self._model
        if not state.attitude_valid:
            return ["keep the vehicle still while the gyros settle"]
        thrust = model.max_thrust * len(Layout(model.layout_number).rotors(model.arm))
        measured = battery.is_reporting(self._now)
        checks = (
            (state.heading_valid, "no heading from compass or motion capture"),
            (state.height_valid, "no height from barometer or motion capture"),
            (state.position_valid, "no position from GPS, motion capture, laser or camera"),
            (self._settled or not state.position_valid, "the position estimate is still settling"),
            (tilt(state.attitude) < _MAX_ARMING_TILT, "the vehicle is not level"),
            (math.hypot(*state.velocity) < _MAX_ARMING_SPEED, "the vehicle is moving"),
            (not self._is_beyond_fence, "the vehicle is beyond the fence"),
            (measured or not self.watches_battery, "no battery reading"),
            (not measured or battery.remaining > self.settings.battery_low, "the battery is low"),
            (not measured or 0.7 < battery.volts / model.rated_volts < 1.3, "the battery does not match MOT_VOLTS"),
            (thrust > _MIN_THRUST_TO_WEIGHT * model.mass * GRAVITY, "MOT_THRUST is too low for FRAME_MASS"),
        )
        further = filter(None, (objector() for objector in self.objectors))
        return [*(objection for passed, objection in checks if not passed), *further]

    def watch(self, now: float, armed: bool) -> list[Failsafe]:
        """The failsafes that have just begun. Each is reported once, so that an operator can overrule it."""
        if armed:
            self._battery.coast(now, now - self._now)
        self._now = now
        self._settled = self._positioned.held(self._state.position_valid, now, _SETTLING_TIME)
        present = {failsafe.hazard: failsafe.response for failsafe in self._present(now)} if armed else {}
        # A voltage that hovers at its limit must not trigger again and again.
        latched = {hazard: response for hazard, response in self.hazards.items() if armed and hazard in _LATCHED}
        begun, self.hazards = [hazard for hazard in present if hazard not in self.hazards], latched | present
        # An operator who overruled one hazard has not overruled it in company with the next.
        return [Failsafe(hazard, max(self.hazards.values())) for hazard in begun]

    @property
    def _is_beyond_fence(self) -> bool:
        return self._state.position_valid and self._geofence.is_breached(self._state.position.tolist())

    def _present(self, now: float) -> list[Failsafe]:
        settings, state = self.settings, self._state
        present = [*self.reported, *(self._of_battery(now) if self.watches_battery else ())]
        heard_at = self._station_heard_at
        if heard_at is not None and self._wall_clock() - heard_at > settings.link_time:
            present.append(Failsafe(Hazard.LINK_LOST, Response(settings.link_response)))
        if self.sticks_lost:
            present.append(Failsafe(Hazard.STICKS_LOST, Response(settings.stick_response)))
        if not (state.height_valid and (state.position_valid or not self.needs_position)):
            present.append(Failsafe(Hazard.POSITION_LOST, Response.LAND))
        if self._is_beyond_fence:
            present.append(Failsafe(Hazard.FENCE_BREACHED, Response(settings.fence_response)))
        if self._tilted.held(tilt(state.attitude) > settings.max_tilt, now, settings.tilt_time):
            present.append(Failsafe(Hazard.EXCESS_TILT, Response.STOP_MOTORS))
        return present

    def _of_battery(self, now: float) -> Iterator[Failsafe]:
        settings, battery = self.settings, self._battery
        if not battery.is_reporting(now):
            yield Failsafe(Hazard.BATTERY_SILENT, Response.RETURN)
        if battery.remaining < settings.battery_low:
            yield Failsafe(Hazard.BATTERY_LOW, Response.RETURN)
        if battery.remaining < settings.battery_critical or battery.cell_volts < settings.cell_volts:
            yield Failsafe(Hazard.BATTERY_CRITICAL, Response.LAND)
