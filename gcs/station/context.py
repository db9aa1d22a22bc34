"""What every procedure needs of the vehicle that it works on."""

from dataclasses import dataclass, field

from gcs.clock import Clock
from gcs.mavlink.text import Notice, Severity
from gcs.station.firmware import Firmware
from gcs.station.history import Journal
from gcs.station.mission_state import MissionState
from gcs.station.routes import LOST_AFTER, RoutedPeer
from gcs.station.state import VehicleState


class Echoes:
    """When each command was last in the air. None stands for a cancelled one, which may yet change anything."""

    def __init__(self) -> None:
        self._times: dict[int | None, float] = {}

    def note(self, command: int | None, now: float) -> None:
        self._times[command] = now

    def last(self, command: int) -> float:
        return max(self._times.get(key, float("-inf")) for key in (command, None))


@dataclass(frozen=True)
class Context:
    autopilot: RoutedPeer
    firmware: Firmware
    state: VehicleState
    mission: MissionState
    journal: Journal
    clock: Clock
    echoes: Echoes = field(default_factory=Echoes)

    @property
    def identity(self) -> str:
        """Names this aircraft among stored files. Most leave the factory with one system id."""
        parts = (
            self.firmware.name.lower().split()[self.firmware.is_companion],
            str(self.autopilot.node.system),
            self.state.serial_number,
        )
        return "-".join(filter(None, parts))

    @property
    def silence(self) -> float:
        if self.firmware.is_companion:  # the routes are its host's
            return self.clock() - self.state.status.time
        return self.clock() - max((route.heard_at for route in self.autopilot.routes.all), default=float("-inf"))

    @property
    def connected(self) -> bool:
        return self.silence < LOST_AFTER

    @property
    def is_replay(self) -> bool:
        return self.autopilot.routes.active.connection.replay is not None

    @property
    def flying_mission(self) -> bool:
        return self.state.status.armed and self.state.status.mode == self.firmware.mission_mode

    @property
    def mission_is_paused(self) -> bool:
        return self.state.airborne and self.mission.started and not (self.mission.complete or self.flying_mission)

    def note(self, severity: Severity, text: str) -> None:
        self.journal.add(Notice(severity, text), self.clock(), from_vehicle=False)

    def complaints_since(self, serial: int, about_arming: bool = True) -> list[str]:
        """The vehicle's warnings, which is where every firmware puts its reasons for a refusal."""
        lines = self.journal.since(serial)
        texts = [line.text for line in lines if line.from_vehicle and line.severity <= Severity.WARNING]
        relevant = [text for text in texts if about_arming or not text.startswith(self.firmware.prearm_prefix)]
        return list(dict.fromkeys(map(self.firmware.bare_reason, relevant)))
