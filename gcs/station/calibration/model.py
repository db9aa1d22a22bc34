"""What a wizard shows while it runs, and what it has found when it ends."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from gcs.calibration.chessboard import Image
from gcs.calibration.coverage import Turn
from gcs.calibration.poses import Pose
from gcs.calibration.quality import Finding, Grade, worst
from gcs.calibration.samples import Array, Mask
from gcs.geometry.rotors import Rotor
from gcs.parameters.values import Value


class Kind(Enum):
    """In the order in which to do them. Records are stored under these names."""

    ACCELEROMETER = "Accelerometer"
    GYRO = "Gyro"
    LEVEL = "Level"
    COMPASS = "Compass"
    INTERFERENCE = "Motor interference"
    BAROMETER = "Barometer"
    ESC = "ESC range"
    MOTORS = "Motor order"
    CAMERA = "Camera"

    @property
    def turns_motors(self) -> bool:
        return self in (Kind.INTERFERENCE, Kind.ESC, Kind.MOTORS)


class Stage(Enum):
    MEASURING = "measuring"
    DECIDING = "waiting for you to accept or discard the result"
    SAVING = "saving"
    TIDYING = "putting the vehicle back as it was"
    ENDED = "ended"


class Deed(Enum):
    """What the technician is asked to do. In practice, the simulator's hand can do it."""

    NOTHING = auto()
    STAND = auto()
    POSE = auto()
    TUMBLE = auto()
    SPIN = auto()
    """Turn it about the vertical, in the pose that it has."""
    DISCONNECT_BATTERY = auto()
    CONNECT_BATTERY = auto()
    SHOW_BOARD = auto()


@dataclass(frozen=True, eq=False)
class Sphere:
    points: Array
    """Corrected as far as is known yet, in units of the field."""
    covered: Mask
    now: Array
    turn: Turn | None


@dataclass(frozen=True, eq=False)
class Snapshot:
    image: Image
    corners: Array | None
    covered: Mask


@dataclass(frozen=True, eq=False)
class View:
    instruction: str = "Getting ready…"
    warning: str = ""
    deed: Deed = Deed.NOTHING
    progress: float | None = None
    pose: Pose = Pose.LEVEL
    """The one wanted."""
    steps: tuple[tuple[str, bool], ...] = ()
    """Each with whether it is done."""
    findings: tuple[Finding, ...] = ()
    """The verdict so far."""
    sphere: Sphere | None = None
    snapshot: Snapshot | None = None
    rotors: tuple[Rotor, ...] = ()
    motor: int | None = None
    """The index of the one that should be turning."""
    can_go_back: bool = False
    can_finish: bool = False


class Figure(NamedTuple):
    name: str
    before: str
    after: str


@dataclass(frozen=True)
class Outcome:
    figures: tuple[Figure, ...]
    findings: tuple[Finding, ...]
    values: Mapping[str, Value] = field(default_factory=dict)
    """The parameters that accepting it writes."""

    @property
    def grade(self) -> Grade:
        return worst(self.findings)

    @property
    def verdict(self) -> str:
        return VERDICTS[self.grade]


VERDICTS = {
    Grade.GOOD: "Good",
    Grade.FAIR: "Usable, but it could be better",
    Grade.POOR: "Poor: do not fly on it",
}
