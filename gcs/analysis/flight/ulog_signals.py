"""Where PX4's logs, old and new, and the agent's keep the standard signals."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gcs.analysis.flight.signals import ANGLES, FIX_3D, NED, XYZ, Field, Signal, Signals

_GPS_TOPICS = ("vehicle_gps_position", "sensor_gps")
_OUTPUTS = 16


class UlogSignals(Signals):
    @cached_property
    def velocity(self) -> Signal | None:
        return self._triple("vehicle_local_position", NED, "vx vy vz")

    @cached_property
    def attitude(self) -> Signal | None:
        return self._angles("vehicle_attitude", "q")

    @cached_property
    def reference(self) -> Signal | None:
        return (
            self._triple("vehicle_local_position_setpoint", NED, "x y z")
            or self._triple("trajectory_setpoint", NED, "position[0] position[1] position[2]")
            or self._triple("trajectory_setpoint", NED, "x y z")
        )

    @cached_property
    def attitude_reference(self) -> Signal | None:
        topic = "vehicle_attitude_setpoint"
        return self._angles(topic, "q_d") or self._triple(topic, ANGLES, "roll_body pitch_body yaw_body")

    @cached_property
    def acceleration(self) -> Signal | None:
        return self._triple("sensor_combined", XYZ, " ".join(f"accelerometer_m_s2[{axis}]" for axis in range(3)))

    @cached_property
    def gps(self) -> Signal | None:
        fields = {"fix": "fix_type", "satellites": "satellites_used", "hdop": "hdop", "accuracy": "eph"}
        return next(filter(None, (self._take(topic, 2, **fields) for topic in _GPS_TOPICS)), None)

    @cached_property
    def radio(self) -> Signal | None:
        fields = {name: name for name in ("rssi", "remote_rssi", "noise", "remote_noise")}
        found = self._take("radio_status", 1, **fields) or self._take("telemetry_status", 1, **fields)
        return found if found and (found["rssi"] > 0).any() else None

    @cached_property
    def estimator(self) -> Signal | None:
        compass = "mag_test_ratio" if self._log.first("estimator_status", "mag_test_ratio") else "hdg_test_ratio"
        ratios = f"vel_test_ratio pos_test_ratio hgt_test_ratio {compass}"
        flags = {"position_valid": "xy_valid", "height_valid": "z_valid", "heading_valid": "heading_good_for_control"}
        found = self._estimator_status("estimator_status", ratios, "solution_status_flags")
        return found or self._take("vehicle_local_position", 2, **flags)

    def _positions(self) -> Sequence[Signal | None]:
        estimate = self._take("vehicle_global_position", lat="lat", lon="lon", altitude="alt")
        return estimate, *map(self._fixes, _GPS_TOPICS)

    def _fixes(self, topic: str) -> Signal | None:
        new: dict[str, Field] = {"lat": "latitude_deg", "lon": "longitude_deg", "altitude": "altitude_msl_m"}
        old: dict[str, Field] = {"lat": ("lat", 1e-7), "lon": ("lon", 1e-7), "altitude": ("alt", 1e-3)}
        found = self._take(topic, **new, fix="fix_type") or self._take(topic, **old, fix="fix_type")
        return found and found.where(found["fix"] >= FIX_3D)

    def _local(self) -> Signal | None:
        found = self._take("vehicle_local_position", 3, north="x", east="y", down="z", valid="xy_valid")
        if not found or (self.position and not found["valid"].any()):
            return None
        found.values[found["valid"] == 0, :2] = np.nan
        return found.only(*NED)

    def _estimated_height(self) -> Signal | None:
        return self._take("vehicle_local_position", height=("z", -1.0))

    def _batteries(self) -> Sequence[Signal | None]:
        return [self._take("battery_status", 1, voltage="voltage_v", current="current_a", remaining="remaining")]

    def _outputs(self) -> Signal | None:
        found = self._take("actuator_motors", 1, **{str(n + 1): f"control[{n}]" for n in range(_OUTPUTS)})
        return found or self._take("actuator_outputs", 1, **{str(n + 1): f"output[{n}]" for n in range(_OUTPUTS)})
