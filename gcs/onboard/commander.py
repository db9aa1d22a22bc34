"""Decides what the vehicle does: takes orders, runs the mode, and obeys the failsafes.

Every order either takes effect or raises Refused with the reason. Giving one twice does no harm, because a
station resends whatever it has not seen acknowledged.
"""

import math
from collections import deque
from functools import partial
from itertools import chain

import numpy as np

from gcs.clock import Clock, Persistence
from gcs.errors import Refused
from gcs.geometry.earth import GRAVITY
from gcs.geometry.vector import Vec3
from gcs.mavlink.indoor import BY_THE_FLOOR
from gcs.mavlink.perch import LANDINGS, Mode
from gcs.mavlink.text import Notice, Severity
from gcs.onboard.estimation.interface import Estimator
from gcs.onboard.estimation.navigator import Navigator
from gcs.onboard.guidance.avoidance import AvoidingPilot
from gcs.onboard.guidance.contest import Contest
from gcs.onboard.guidance.geofence import FenceAhead
from gcs.onboard.guidance.mission import MissionRunner
from gcs.onboard.guidance.pilot import SUPERVISION_PERIOD, Manoeuvre
from gcs.onboard.guidance.shutter import Shutter
from gcs.onboard.guidance.site import Site
from gcs.onboard.guidance.slam_start import slam_start
from gcs.onboard.guidance.sticks import MODES as STICK_MODES
from gcs.onboard.guidance.sticks import Sticks
from gcs.onboard.safety import Failsafe, Hazard, Response, Safety, Situation

_IDLE_TIME = 30.0  # s armed on the ground before the motors stop by themselves
_MAX_TAKEOFF_HEIGHT = 120.0  # m; more is likely an altitude above sea level sent by mistake
_AGROUND_TIME = 0.3  # s
_LIFTING = 0.3  # of the throttle stick's travel
_HOP = 0.6  # m; a take-off by stick is automatic this far
_SLAM_HEIGHT = 1.0  # m
_FREE_FALL = 0.4 * GRAVITY
_FREE_FALL_TIME = 0.06  # s


class Commander:
    def __init__(
        self,
        estimator: Estimator,
        navigator: Navigator,
        pilot: AvoidingPilot,
        safety: Safety,
        shutter: Shutter,
        wall_clock: Clock,
    ) -> None:
        self.contest = Contest(pilot, navigator, partial(self.say, Severity.INFO))
        self._navigator = navigator
        self.pilot, self.safety = pilot, safety
        self.mission = MissionRunner(pilot, shutter)
        self.mission.listeners.append(self._on_new_mission)
        self.sticks = Sticks(pilot, estimator.state, wall_clock)
        self.home: Vec3 | None = None
        """Where an autopilot took off. With one, arming takes control in the air."""
        self.armed = False
        self.mode = Mode.HOLD
        self.failsafe_at = -math.inf
        """When a failsafe last took over, on the wall clock."""
        self.orders_taken = 0
        """Rises whenever anything changes what the vehicle does."""
        self.notices: deque[Notice] = deque(maxlen=100)
        self._estimator, self._state, self._wall_clock = estimator, estimator.state, wall_clock
        self._site: Site | None = None
        self._manoeuvre: Manoeuvre | None = None
        self._idle, self._falling, self._aground = Persistence(), Persistence(), Persistence()
        self._takeoff_height = 0.0

    @property
    def site(self) -> Site | None:
        """Home follows the vehicle until it arms."""
        if self.armed:
            return self._site
        frame = self._estimator.frame
        return Site(frame, self.home or Vec3(*self._state.position.tolist())) if frame else None

    @property
    def busy(self) -> bool:
        """Whether the last order is still being carried out."""
        return self._manoeuvre is not None

    @property
    def flying(self) -> bool:
        """From the start of a take-off until touchdown."""
        return self.pilot.airborne or self.busy

    def say(self, severity: Severity, text: str) -> None:
        self.notices.append(Notice(severity, text))

    def arm(self, force: bool = False) -> None:
        if self.armed:
            return
        self._place_fence()
        objections = self.safety.arming_objections()
        if objections and not (force and self._state.attitude_valid and not self.home):
            raise Refused("; ".join(objections))
        self._site = self.site
        self.pilot.home = self.home or Vec3(*self._state.position.tolist())
        self.armed = True
        if self.home:
            self.pilot.catch()
        self._begin(Mode.HOLD, None)
        self.say(Severity.INFO, "Taking control" if self.home else "Armed")

    def disarm(self, force: bool = False) -> None:
        if not self.armed:
            return
        if self.pilot.airborne and not force:
            raise Refused("the vehicle is flying")
        self.armed = False
        self.pilot.rest()
        self._begin(Mode.HOLD, None)
        self.say(Severity.INFO, "Disarmed")

    def hold(self) -> None:
        if self.pilot.airborne:
            self._require_position()
        self._begin(Mode.HOLD, None)

    def take_off(self, height: float | None = None) -> None:
        """`height` is above home."""
        site = self._require_armed()
        if self.flying and self.mode is not Mode.TAKEOFF:
            raise Refused("already flying")
        height = self.pilot.settings.takeoff_height if height is None else height
        if not 0.2 <= height <= _MAX_TAKEOFF_HEIGHT:
            raise Refused(f"cannot take off to {height:.1f} m above home")
        if site.home.z - height < self.pilot.geofence.top:
            raise Refused(f"{height:.1f} m is above the ceiling")
        if self.mode is not Mode.TAKEOFF or height != self._takeoff_height:
            self._takeoff_height = height
            self._begin(Mode.TAKEOFF, self.pilot.take_off(site.home.z - height))

    def go_to(self, target: Vec3 | None, yaw: float | None = None, speed: float | None = None) -> None:
        """Enters guided mode; without a target it waits there for one."""
        self._require_airborne()
        if target:
            self.pilot.geofence.require_clear(np.array((self.pilot.stopping_point, target)))
        self._begin(Mode.GUIDED, self._guided(target, yaw) if target else None)
        self.pilot.speed = speed

    def fly_by_sticks(self, mode: Mode) -> None:
        """On the ground it waits for the throttle stick."""
        if not self.sticks.are_heard:
            raise Refused("no sticks are heard")
        if not self.pilot.airborne:
            self._require_armed()
            if mode is Mode.ATTITUDE:
                raise Refused("take off in Position or Altitude")
        elif mode is Mode.POSITION or not self._state.height_valid:
            self._require_position()
        if mode is not self.mode:
            self._begin(mode, self.sticks.fly(mode) if self.pilot.airborne else None)

    def change_speed(self, speed: float | None) -> None:
        """Until the next order; in a mission, until an item sets another. None restores NAV_SPEED."""
        self.pilot.speed = speed
        if self.mode is Mode.MISSION:
            self.mission.speed = speed

    def fly_mission(self, first: int | None = None) -> None:
        """Goes on from where the mission was paused, or starts at index `first`."""
        if self.mode is Mode.MISSION:
            return
        site = self._require_armed()
        if not self.mission.items:
            raise Refused("there is no mission")
        if first is not None and not 0 <= first < len(self.mission.items):
            raise Refused(f"the mission has no item {first + 1}")
        if not self.pilot.airborne:  # too slow for a tick in the air, where each leg is checked as it comes
            self.mission.check_range(site)
        if first is not None or self.mission.complete:
            self.mission.rewind(first or 0)
        needs_map = not self.pilot.airborne and self._navigator.flying is self._navigator.monocular
        self._begin(Mode.MISSION, chain(self._start_slam(site) if needs_map else (), self.mission.fly(site)))

    def skip_to(self, index: int) -> None:
        if not 0 <= index < len(self.mission.items):
            raise Refused(f"the mission has no item {index + 1}")
        self.mission.index, self.mission.complete = index, False
        if self.mode is Mode.MISSION and self._site:
            self._begin(Mode.MISSION, self.mission.fly(self._site))

    def return_home(self) -> None:
        if not self.pilot.airborne:
            self.hold()
        elif self.mode is not Mode.RETURN:
            self._require_airborne()
            self._begin(Mode.RETURN, self.pilot.return_home())

    def land(self, gently: bool = False) -> None:
        """`gently` is for a surface of unknown height."""
        mode = Mode.SURFACE_LANDING if gently else Mode.LAND
        if not self.pilot.airborne:
            self.hold()
        elif self.mode is Mode.SURFACE_LANDING:  # no reason to land is a reason to hit the surface harder
            self.mode = mode
        elif self.mode is not mode:
            self._begin(mode, self.pilot.land(gently))

    def start_slam(self) -> None:
        """From the ground it takes off first."""
        site = self._require_armed()
        if self._navigator.monocular is None:
            raise Refused("monocular SLAM is not running: set EST_SOURCE")
        if self.mode is not Mode.SLAM_START:
            self._begin(Mode.SLAM_START, self._start_slam(site))

    def fly_contest(self) -> None:
        self._require_armed()
        if self.home:
            raise Refused("a companion cannot take off again")
        if self.mode is not Mode.CONTEST:
            self._begin(Mode.CONTEST, self.contest.fly())

    def supervise(self, now: float) -> None:
        view = self._navigator.viewpoint(0.0) if self._navigator.chosen[0] in BY_THE_FLOOR else None
        self.pilot.now, self.pilot.floor_distance = now, view.height if view else math.inf
        self.safety.needs_position = self.mode not in (Mode.ALTITUDE, Mode.ATTITUDE)
        self.safety.sticks_lost = self.mode in STICK_MODES and not self.sticks.are_heard
        for failsafe in self.safety.watch(now, self.armed):
            self._obey(failsafe)
        if self.pilot.airborne and not self.home:
            self.pilot.ground.update(SUPERVISION_PERIOD)
            if self._aground.held(self.pilot.ground.carried and not self.pilot.descending_to_land, now, _AGROUND_TIME):
                self._on_ground_contact()
        if self._manoeuvre is not None:
            self._continue(self._manoeuvre)
        elif not self.pilot.airborne:
            self._wait_on_ground(now)

    def _on_ground_contact(self) -> None:
        if self.mode in STICK_MODES:  # the pilot has landed
            self.land()
        else:
            self._obey(Failsafe(Hazard.GROUND_CONTACT, Response.LAND))

    def _guided(self, target: Vec3, yaw: float | None) -> Manoeuvre:
        if self.pilot.geofence.has_zones:  # turning at speed would swing wide of the line that was checked
            yield from self.pilot.stop()
        yield from self.pilot.fly_to(target, yaw)

    def _start_slam(self, site: Site) -> Manoeuvre:
        monocular = self._navigator.monocular
        if not self.pilot.airborne:
            yield from self.pilot.take_off(max(site.home.z - _SLAM_HEIGHT, self.pilot.geofence.top_with_margin))
        yield from slam_start(self.pilot, lambda: bool(monocular and monocular.is_mapped))

    def _place_fence(self) -> None:
        if not self.armed and (site := self.site):
            self.pilot.geofence.place(site)

    def _begin(self, mode: Mode, manoeuvre: Manoeuvre | None) -> None:
        pilot = self.pilot
        if pilot.airborne and pilot.near_ground and mode not in (*LANDINGS, Mode.TAKEOFF, *STICK_MODES):
            manoeuvre = chain(pilot.climb_clear(), manoeuvre or ())
        self.mode, self._manoeuvre = mode, manoeuvre
        self.sticks.let_go()
        self.orders_taken += 1
        self._idle, self._aground = Persistence(), Persistence()
        pilot.speed, pilot.returning = None, False
        if pilot.airborne:
            pilot.brake()
        else:
            pilot.rest()

    def _continue(self, manoeuvre: Manoeuvre) -> None:
        was_airborne = self.pilot.airborne
        try:
            next(manoeuvre)
        except Refused as refusal:
            self._give_up(refusal)
        except StopIteration:
            self._manoeuvre = None
            if self.mode is Mode.MISSION:
                self.say(Severity.INFO, "Mission complete")
            if was_airborne and not self.pilot.airborne:
                self.say(Severity.INFO, "Landed")
                self.disarm()
            elif self.mode is not Mode.GUIDED:
                self.mode = Mode.HOLD

    def _give_up(self, refusal: Refused) -> None:
        if self.pilot.returning:  # a hover would only use up the battery, and another return would end the same way
            self.say(Severity.CRITICAL, f"Landing short of home: {refusal}")
            self.land()
        elif isinstance(refusal, FenceAhead):
            self._begin(Mode.HOLD, None)
            self._obey(Failsafe(Hazard.FENCE_AHEAD, Response(self.safety.settings.fence_response)))
        else:
            self.say(Severity.CRITICAL, f"Holding: {refusal}")
            self._begin(Mode.HOLD, None)

    def _wait_on_ground(self, now: float) -> None:
        self.pilot.rest()
        self._place_fence()
        dropped = self.armed and math.hypot(*self._state.specific_force) < _FREE_FALL
        if self._falling.held(dropped, now, _FREE_FALL_TIME):
            self.say(Severity.WARNING, "Falling while armed: taking control")
            self.pilot.catch()
            self.mode = Mode.HOLD
            if not self._state.position_valid:
                self.land()
        elif self.mode in STICK_MODES and self.sticks.deflection.up > _LIFTING and self._has_position:
            self._manoeuvre = chain(self.pilot.take_off(self.pilot.target.z - _HOP), self.sticks.fly(self.mode))
        elif self._idle.held(self.armed, self._wall_clock(), _IDLE_TIME):
            self.say(Severity.NOTICE, "No take-off since arming")
            self.disarm()

    def _obey(self, failsafe: Failsafe) -> None:
        response = self._situation.fit(failsafe.response)
        if response is not Response.WARN:
            self.failsafe_at = self._wall_clock()
        self.say(Severity.CRITICAL, f"Failsafe: {failsafe.hazard.value}, {response.words}")
        match response:
            case Response.HOLD:
                self.hold()
            case Response.RETURN:
                self.return_home()
            case Response.LAND:
                self.land()
            case Response.STOP_MOTORS:
                self.disarm(force=True)

    def _on_new_mission(self) -> None:
        if self.mode is Mode.MISSION:  # nobody has ordered the new one flown
            self.say(Severity.NOTICE, "Mission replaced: holding")
            self._begin(Mode.HOLD, None)

    @property
    def _situation(self) -> Situation:
        can_navigate = bool(self._has_position and self._site)
        return Situation(self.pilot.airborne, can_navigate, self._under_way, flies_on=self.mode is Mode.CONTEST)

    @property
    def _under_way(self) -> Response:
        if self.mode in LANDINGS or self.pilot.descending_to_land:
            return Response.LAND
        return Response.RETURN if self.mode is Mode.RETURN or self.pilot.returning else Response.WARN

    @property
    def _has_position(self) -> bool:
        return self._state.position_valid and self._state.height_valid

    def _require_position(self) -> None:
        if not self._has_position:
            raise Refused("there is no position")

    def _require_armed(self) -> Site:
        if not self.armed:
            raise Refused("arm first")
        self._require_position()
        if self._site is None:
            raise Refused("there was no position at arming, so home is unknown")
        return self._site

    def _require_airborne(self) -> None:
        self._require_armed()
        if not self.pilot.airborne:
            raise Refused("take off first")
