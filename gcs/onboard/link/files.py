"""What the agent offers over MAVLink FTP: the descriptions of its parameters, its last trial, and pictures."""

from typing import Any

from gcs.clock import Clock
from gcs.mavlink.dialect import ComponentMetadata, Message
from gcs.mavlink.ftp import checksum
from gcs.mavlink.trials import Recording, file_name
from gcs.onboard.agent import Agent
from gcs.onboard.link.showcase import Showcase
from gcs.onboard.parameters import Tunable
from gcs.parameters import component_metadata
from gcs.parameters.description import GAIN, Description

_GENERAL, _PARAMETERS = "general.json", "parameters.json.xz"
_GROUPS = {
    "ALT": "Sonar height", "SONAR": "Sonar height", "IND": "Indoor estimation", "LASER": "Laser",
    "FLOW": "Floor camera", "ROOM": "Room", "CTL": "Controllers", "CAS": "Attitude cascade", "PID": "Cascaded PID",
    "ATT": "Attitude control", "BAT": "Battery", "CAL": "Calibration", "CAM": "Camera", "CMP": "Companion",
    "EST": "Estimation", "FENCE": "Fence", "FRAME": "Airframe",
    "FS": "Failsafes", "GPS": "Estimation", "LAND": "Navigation", "MOCAP": "Motion capture", "MOT": "Airframe",
    "NAV": "Navigation", "POS": "Position control", "ROB": "Robust filter", "STICK": "Sticks",
    "LMK": "Landmark SLAM", "POLE": "Poles", "MARK": "Markers", "VOX": "Voxel map", "ARENA": "Contest",
    "MONO": "Monocular SLAM", "MDL": "Model filter", "SDRE": "Riccati control",
}  # fmt: skip


class Files(dict[str, bytes]):
    def __init__(self, agent: Agent, clock: Clock) -> None:
        store = agent.parameters
        described = (_description(each, each.name in store.gains) for each in store.declarations.values())
        parameters = component_metadata.dump_descriptions(described)
        general = component_metadata.dump_general(f"mftp://{_PARAMETERS}", checksum(parameters))
        super().__init__({_GENERAL: general, _PARAMETERS: parameters})
        self._agent, self._trial, self._showcase = agent, "", Showcase(agent, clock)
        agent.trials.listeners.append(self._keep_trial)

    def announcement(self) -> Message:
        boot_ms = round(self._agent.samples.time * 1e3) % 2**32
        return ComponentMetadata(boot_ms, checksum(self[_GENERAL]), f"mftp://{_GENERAL}".encode())

    def get(self, name: str, default: Any = None, /) -> Any:
        return self._showcase.get(name) or super().get(name, default)

    def _keep_trial(self, number: int, recording: Recording) -> None:
        self.pop(self._trial, None)
        self._trial = file_name(number)
        self[self._trial] = recording.to_bytes()


def _description(declared: Tunable, is_gain: bool) -> Description:
    prefix = declared.name.partition("_")[0]
    return Description(
        declared.name,
        declared.description,
        "Changes only while disarmed." if declared.disarmed_only else "",
        declared.unit,
        declared.low,
        declared.high,
        declared.default,
        dict(enumerate(declared.choices, int(declared.low))),
        group=_GROUPS.get(prefix, prefix),
        category=GAIN if is_gain else "Setting",
        is_integer=declared.is_integer,
    )
