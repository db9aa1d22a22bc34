"""The agent as the autopilot of a Linux flight board."""

import contextlib
import math
import threading
import time
from collections.abc import Callable
from pathlib import Path

from gcs.errors import InputError, os_reason
from gcs.kernels import Array
from gcs.mavlink.text import Severity
from gcs.mavlink.transports.address import parse_address
from gcs.onboard.agent import Agent
from gcs.onboard.hardware import RATE, BatteryReading, MagneticField, Measurement, Pressure, Samples
from gcs.onboard.link.service import MavlinkService
from gcs.onboard.machines import gnss, iio
from gcs.onboard.machines.config import Gauge, Linux, Receiver
from gcs.onboard.machines.machine import Machine, Pacer
from gcs.onboard.machines.pwm import PwmMotors

_GAUSS, _KILOPASCAL = 1e-4, 1e3  # the kernel's units
_IMU_SILENCE = RATE // 10  # ticks
_RECEIVER_SILENCE = 3.0  # s


class LinuxBoard(Machine):
    def __init__(self, config: Linux) -> None:
        super().__init__()
        self._config, self._root, self._late = config, Path(config.root), 0.0
        self._stop, self._parts, self._silent = threading.Event(), contextlib.ExitStack(), _IMU_SILENCE
        self._agent: Agent | None = None
        try:
            self._open()
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise InputError(f"{error.filename or 'the board'}: {os_reason(error)}") from None
            raise
        self._pacer = Pacer()

    def attach(self, agent: Agent, service: MavlinkService) -> None:
        self._agent = agent
        agent.commander.safety.objectors.append(self.trouble)

    def trouble(self) -> str | None:
        outputs = len(self._config.motors.outputs)
        if self._agent and len(self._agent.allocator.throttles) != outputs:
            return f"FRAME_LAYOUT does not fit the {outputs} outputs"
        return self._motors.problem or ("the IMU is silent" if self._silent >= _IMU_SILENCE else None)

    def wait(self) -> bool:
        self._late = self._pacer.wait()
        return True

    def read(self) -> Samples:
        """A sensor with nothing new keeps its reading."""
        for buffer in self._buffers.values():
            buffer.drain()
        imu, fresh = self._samples.imu, True
        for (buffer, channels), reading in zip(self._inertial, (imu.gyro, imu.accel), strict=True):
            if buffer.scans:
                reading[:] = buffer.mean(channels)
            fresh = fresh and bool(buffer.scans)
        self._silent = 0 if fresh else self._silent + 1
        return self._tick(self._late)

    def write(self, throttles: Array) -> None:
        motors, known = self._motors, self._motors.problem
        motors.write(throttles)
        if self._agent and motors.problem != known and motors.problem:
            commander = self._agent.commander
            commander.say(Severity.CRITICAL, motors.problem.capitalize())
            commander.disarm(force=True) if motors.cut_off else commander.land()

    def close(self) -> None:
        self._stop.set()
        self._parts.close()

    def _open(self) -> None:
        config, root = self._config, self._root
        self._motors = self._parts.enter_context(contextlib.closing(PwmMotors(root, config.motors)))
        wanted = {"anglvel": config.gyro, "accel": config.accelerometer}
        folders = {kind: iio.find(root, each.device) for kind, each in wanted.items()}
        self._buffers: dict[Path, iio.Buffer] = {}
        for kind, folder in folders.items():
            if folder not in self._buffers:
                names = [f"{other}_{axis}" for other in folders if folders[other] == folder for axis in "xyz"]
                buffer = iio.Buffer(root, folder, names, wanted[kind].rate, wanted[kind].trigger)
                self._buffers[folder] = self._parts.enter_context(contextlib.closing(buffer))
        self._inertial = [(self._buffers[f], iio.triad(f, kind, wanted[kind].axes)) for kind, f in folders.items()]
        if config.compass:
            x, y, z = (
                _signed(*each) for each in iio.triad(iio.find(root, config.compass.device), "magn", config.compass.axes)
            )
            self._poll(50, lambda: MagneticField((x() * _GAUSS, y() * _GAUSS, z() * _GAUSS)))
        if config.barometer:
            pressure = iio.Channel(iio.find(root, config.barometer.device), "pressure")
            self._poll(25, lambda: Pressure(pressure.poll() * _KILOPASCAL))
        self._poll(10, lambda: BatteryReading(self._gauge(config.battery.volts), self._gauge(config.battery.amps)))
        if config.gps:
            threading.Thread(target=self._listen, args=(config.gps,), name="gps", daemon=True).start()

    def _gauge(self, gauge: Gauge) -> float:
        return float((self._root / gauge.file.lstrip("/")).read_text()) * gauge.scale + gauge.offset

    def _poll(self, rate: float, measure: Callable[[], Measurement]) -> None:
        """On a thread, as each read waits for the bus. A sensor that fails later only falls silent."""
        with contextlib.suppress(ValueError):
            measure()

        def run() -> None:
            while not self._stop.wait(1 / rate - time.monotonic() % (1 / rate)):
                with contextlib.suppress(OSError, ValueError):
                    self._arrivals.append(measure())

        threading.Thread(target=run, name="sensor", daemon=True).start()

    def _listen(self, receiver: Receiver) -> None:
        endpoint, reader = parse_address(receiver.link), gnss.Ubx() if receiver.protocol == "ubx" else gnss.Nmea()
        while not self._stop.is_set():
            heard_at = -math.inf
            with contextlib.suppress(OSError), contextlib.closing(endpoint.open()) as port:
                while not self._stop.wait(0.02):
                    for fix in (fix for chunk in port.read() for fix in reader.feed(chunk.data)):
                        self._arrivals.append(fix)
                        heard_at = time.monotonic()
                    if time.monotonic() - heard_at > _RECEIVER_SILENCE:
                        heard_at = time.monotonic()
                        for message in reader.set_up():
                            port.write(message)
            self._stop.wait(0.5)


def _signed(channel: iio.Channel, sign: float) -> Callable[[], float]:
    return lambda: sign * channel.poll()
