"""Motors through sysfs PWM, under a watchdog."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

from gcs.errors import InputError, PerchError
from gcs.kernels import Array
from gcs.onboard.machines import watchdog
from gcs.onboard.machines.config import Motors

_EXPORT_TIME = 3.0  # s for udev to hand a new channel over
_TICKS_PER_FEED = 8


def folders_of(root: Path, motors: Motors) -> list[Path]:
    return [root / f"sys/class/pwm/pwmchip{each.chip}/pwm{each.channel}" for each in motors.outputs]


def stop_all(root: Path, motors: Motors) -> None:
    watchdog.stop(folders_of(root, motors), str(motors.stop_us * 1000), disable=True)


class PwmMotors:
    def __init__(self, root: Path, motors: Motors) -> None:
        self.problem: str | None = None
        """It lasts: nothing may arm after it."""
        self.cut_off = False
        """The watchdog has stopped the motors."""
        self._root, self._motors, self._folders = root, motors, folders_of(root, motors)
        self._stop, self._span = motors.stop_us * 1000, (motors.full_us - motors.stop_us) * 1000
        self._duties, self._turning, self._ticks = [self._stop] * len(self._folders), False, 0
        for folder in self._folders:
            self._set_up(folder)
        self._files = [os.open(folder / "duty_cycle", os.O_WRONLY) for folder in self._folders]
        command = [
            sys.executable,
            "-I",
            "-S",
            watchdog.__file__,
            str(motors.watchdog_s),
            str(self._stop),
            *self._folders,
        ]
        (self._heard, says), (hears, self._feed) = os.pipe(), os.pipe()
        self._watchdog = subprocess.Popen(command, stdin=hears, stdout=says, start_new_session=True)  # type: ignore[arg-type]
        os.close(says)
        os.close(hears)
        if os.read(self._heard, 1) != b"R":
            raise PerchError("the motors' watchdog did not start")
        os.set_blocking(self._heard, False)
        os.set_blocking(self._feed, False)
        for folder in self._folders:
            (folder / "enable").write_text("1")

    def write(self, throttles: Array) -> None:
        shares = [min(each, 1.0) if each > 0 else 0.0 for each in throttles.tolist()]  # and 0 for a NaN
        turning, self._ticks = any(shares) and not self.cut_off, self._ticks + 1
        if (turning and not self._turning) or self._ticks % _TICKS_PER_FEED == 0:  # it must know before they turn
            self._tend_watchdog(turning or self._turning)
        self._turning = turning
        for index, (file, share) in enumerate(zip(self._files, shares, strict=False)):
            duty = self._stop + round(self._span * share / 100) * 100 * turning
            if duty != self._duties[index]:
                try:
                    os.pwrite(file, b"%d\n" % duty, 0)
                    self._duties[index] = duty
                except OSError as error:
                    self.problem = f"motor {index + 1}'s output fails: {error.strerror}"

    def close(self) -> None:
        stop_all(self._root, self._motors)
        for descriptor in (*self._files, self._feed):
            os.close(descriptor)
        self._watchdog.wait()
        os.close(self._heard)

    def _tend_watchdog(self, turning: bool) -> None:
        try:
            os.write(self._feed, b"1" if turning else b"0")
            with contextlib.suppress(BlockingIOError):
                if os.read(self._heard, 100):
                    self.cut_off, self.problem = True, "the loop stalled, and the watchdog stopped the motors"
        except OSError:
            self.problem = "the motors' watchdog is gone"

    def _set_up(self, folder: Path) -> None:
        if not folder.parent.is_dir():
            raise InputError(f"{folder.parent}: there is no such PWM chip")
        if not folder.exists():
            (folder.parent / "export").write_text(folder.name.removeprefix("pwm"))
        deadline = time.monotonic() + _EXPORT_TIME
        while not os.access(folder / "period", os.W_OK) and time.monotonic() < deadline:
            time.sleep(0.02)
        with contextlib.suppress(OSError):  # refused while there is no period; needed if the old pulse is too long
            (folder / "duty_cycle").write_text("0")
        (folder / "period").write_text(str(10**9 // self._motors.rate))
        if (polarity := folder / "polarity").exists() and polarity.read_text().strip() != "normal":
            polarity.write_text("normal")
        (folder / "duty_cycle").write_text(str(self._stop))
