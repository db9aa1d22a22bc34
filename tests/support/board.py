"""A Linux flight board as files: the sysfs tree of IIO, hwmon and PWM, with a pipe for the IMU's buffer."""

import os
import struct

import numpy as np

GYRO_SCALE, ACCEL_SCALE = 0.001064724, 0.002392  # as inv_mpu6050 reports them
TO_CHIP = np.array(((0, 1, 0), (1, 0, 0), (0, 0, -1)))  # forward is the chip's y


def put(folder, **files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, value in files.items():
        (draft := folder / ".draft").write_text(f"{value}\n")
        draft.replace(folder / name)


class Board:
    def __init__(self, root):
        self.root, devices = root, root / "sys/bus/iio/devices"
        self.imu, self.compass, self.barometer = (devices / f"iio:device{number}" for number in range(3))
        put(self.imu, name="mpu6050", sampling_frequency=50, in_anglvel_scale=GYRO_SCALE, in_accel_scale=ACCEL_SCALE)
        put(self.imu / "buffer", enable=0, length=2)
        names = ("accel_x", "accel_y", "accel_z", "temp", "anglvel_x", "anglvel_y", "anglvel_z", "timestamp")
        for index, name in enumerate(names):
            layout = "le:s64/64>>0" if name == "timestamp" else "be:s16/16>>0"
            put(
                self.imu / "scan_elements", **{f"in_{name}_en": 1, f"in_{name}_index": index, f"in_{name}_type": layout}
            )
        put(self.compass, name="ak8963", **{f"in_magn_{axis}_scale": 0.0015 for axis in "xyz"})
        put(self.barometer, name="ms5611")
        self.outputs = [root / f"sys/class/pwm/pwmchip0/pwm{number}" for number in range(4)]
        for output in self.outputs:
            put(output, period=0, duty_cycle=0, enable=0, polarity="inversed")
        self.show(tesla=(21e-6, 0, 42e-6), pascals=95_600, volts=12.4, amps=0.3)
        (root / "dev").mkdir()
        os.mkfifo(root / "dev/iio:device0")
        self._buffer = os.open(root / "dev/iio:device0", os.O_RDWR | os.O_NONBLOCK)

    def config(self, **more):
        gauges = (("volts", "in1"), ("amps", "curr1"))
        inertial = {"device": "mpu6050", "axes": ["y", "x", "-z"], "rate": 500}
        return {
            "root": str(self.root), "gyro": inertial, "accelerometer": dict(inertial),
            "compass": {"device": "ak8963"}, "barometer": {"device": "ms5611"},
            "battery": {name: {"file": f"/sys/hwmon/{file}_input", "scale": 0.001} for name, file in gauges},
            "motors": {"outputs": [{"chip": 0, "channel": number} for number in range(4)]},
        } | more  # fmt: skip

    def scan(self, gyro, accel):
        raw = (*TO_CHIP @ accel / ACCEL_SCALE, *TO_CHIP @ gyro / GYRO_SCALE)
        os.write(self._buffer, struct.pack(">6h", *np.clip(np.round(raw), -32768, 32767).astype(int)))

    def show(self, tesla=None, pascals=None, volts=None, amps=None):
        if tesla is not None:
            put(
                self.compass,
                **{f"in_magn_{axis}_raw": round(t * 1e4 / 0.0015) for axis, t in zip("xyz", tesla, strict=True)},
            )
        if pascals is not None:
            put(self.barometer, in_pressure_input=pascals / 1e3)
        if volts is not None:
            put(self.root / "sys/hwmon", in1_input=round(volts * 1e3), curr1_input=round(amps * 1e3))

    @property
    def pulses(self):
        """Microseconds; 0 for an output that is off."""
        return [self._number(each / "duty_cycle") * self._number(each / "enable") // 1000 for each in self.outputs]

    def close(self):
        os.close(self._buffer)

    def _number(self, path):
        return int(path.read_text().partition("\n")[0] or 0)
