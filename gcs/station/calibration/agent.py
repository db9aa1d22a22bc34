"""The agent's wizards: the station fits raw samples, and writes parameters that the agent applies."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gcs.calibration.accelerometer import fit_accelerometer
from gcs.calibration.correction import Correction
from gcs.calibration.coverage import CELLS
from gcs.calibration.interference import fit_interference
from gcs.calibration.magnetometer import residual_of
from gcs.calibration.poses import Pose, RestCollector
from gcs.calibration.samples import Array
from gcs.calibration.still import BarometerFit, GyroFit, LevelFit
from gcs.errors import Refused
from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotors import Layout, Rotor
from gcs.mavlink import sensor_names
from gcs.mavlink.dialect import mav
from gcs.mavlink.sensor_names import MICROTESLA, Affine
from gcs.parameters.values import Value
from gcs.station.calibration import figures, still
from gcs.station.calibration.camera import CameraWizard
from gcs.station.calibration.feed import AMPS, FIELD, FORCE, RATE, TIME
from gcs.station.calibration.model import Deed, Figure, Kind, Outcome, View
from gcs.station.calibration.motors import MotorOrderWizard, TurningWizard, esc_outcome
from gcs.station.calibration.watching import Tumble, pose_view
from gcs.station.calibration.wizard import Press, Wizard
from gcs.station.parameters import Parameters

_ALL_MOTORS = 0
_RUN_UP = (0.0, 0.2, 0.3, 0.4, 0.5, 0.4, 0.3, 0.2, 0.0)  # throttles
_SPOOL_TIME, _DWELL = 0.8, 1.2  # s
_UNPOWERED = 2.5  # V
_BATTERY_TIME = 120.0  # s
_HIGH_TIME, _LOW_TIME = 3.0, 4.0  # s for which ESCs want each end of the range


def _named(which: Sequence[str], values: Array) -> dict[str, Value]:
    return dict(zip(which, np.ravel(values).tolist(), strict=True))


async def _read(parameters: Parameters, which: Sequence[str]) -> Array:
    return np.array(list((await parameters.reading_all(which)).values()), float)


async def _correction(parameters: Parameters, affine: Affine, unit: float = 1.0) -> Correction:
    held = await _read(parameters, affine.all)
    return Correction(held[:3] * unit, held[3:].reshape(3, 3))


class Accelerometer(Wizard):
    kind, names = Kind.ACCELEROMETER, sensor_names.ACCELEROMETER.all

    async def _measure(self) -> Outcome:
        old, rests = await _correction(self._parameters, sensor_names.ACCELEROMETER), RestCollector()
        self.feed.take()
        while rests.missing:
            self.view = pose_view(rests, rests.missing, can_go_back=bool(rests.rests))
            await self._samples_come()
            rows = self.feed.take()
            rests.feed(rows[:, TIME], rows[:, FORCE], rows[:, RATE])
            if self._pressed() is Press.BACK and rests.rests:
                rests.forget(list(rests.rests)[-1])
        taken = [*rests.rests.values(), *rests.tilted]
        fit = fit_accelerometer(taken)
        errors = np.linalg.norm(old.apply([rest.force for rest in taken]), axis=1) / GRAVITY - 1
        shown = (
            figures.share("Residual of gravity", math.sqrt(np.mean(errors**2)), fit.residual),
            figures.fact("Coverage", f"{len(fit.poses)} of {len(Pose)} poses, and {len(rests.tilted)} between them"),
            figures.vector("Offset, m/s²", old.offset, fit.offset, 3),
            figures.vector("Scale", np.diag(old.matrix), np.diag(fit.correction.matrix), 4),
            figures.vector("Cross-axis, as measured", None, fit.cross_axis.terms, 4),
        )
        return Outcome(shown, fit.findings, _named(self.names, np.append(fit.offset, fit.correction.matrix)))


class Compass(Wizard):
    kind, names = Kind.COMPASS, sensor_names.COMPASS.all

    async def _measure(self) -> Outcome:
        old, tumble = await _correction(self._parameters, sensor_names.COMPASS, MICROTESLA), Tumble(self._context.state)
        gyro_offset = await _read(self._parameters, sensor_names.GYRO_OFFSET)
        self.feed.take()
        while not (tumble.is_enough or (self._pressed() is Press.FINISH and tumble.fit)):
            self.view = replace(tumble.view(), can_finish=tumble.fit is not None)
            await self._samples_come()
            rows = self.feed.take()
            rows[:, RATE] -= gyro_offset
            tumble.add(rows, self._context.clock())
        fit, raw = tumble.fit_all(), tumble.rows[:, FIELD]
        new, by_ends, expected = fit.correction, fit.min_max, tumble.expected
        strengths = [np.linalg.norm(each.apply(raw), axis=1).mean() / MICROTESLA for each in (old, new)]
        model = "" if expected is None else f"; model {np.linalg.norm(expected) / MICROTESLA:.1f}"
        shown = (
            figures.share("Residual of the field", residual_of(raw, old), fit.residual),
            figures.fact("Coverage", f"{fit.covered.sum()} of {CELLS} directions, {len(raw)} samples"),
            Figure(f"Strength, µT{model}", *(f"{each:.1f}" for each in strengths)),
            figures.vector("Hard iron, µT", old.offset / MICROTESLA, new.offset / MICROTESLA, 1),
            figures.vector(
                "Soft iron, scales", np.linalg.norm(old.matrix, axis=0), np.linalg.norm(new.matrix, axis=0), 3
            ),
            figures.vector("By min/max: hard iron, µT", None, by_ends.correction.offset / MICROTESLA, 1),
            figures.share("By min/max: residual", None, by_ends.residual),
        )
        return Outcome(shown, tumble.findings(fit), _named(self.names, np.append(new.offset / MICROTESLA, new.matrix)))


class Gyro(still.GyroWizard):
    names = sensor_names.GYRO_OFFSET

    def _apply(self, fit: GyroFit) -> tuple[float, dict[str, Value]]:
        return math.hypot(*(fit.bias - self._held(*self.names)), fit.after), _named(self.names, fit.bias)


class Level(still.LevelWizard):
    names = sensor_names.LEVEL

    async def _measure(self) -> Outcome:
        self._accelerometer = await _correction(self._parameters, sensor_names.ACCELEROMETER)
        return await super()._measure()

    def _forces(self, rows: Array) -> Array:
        return self._accelerometer.apply(rows[:, FORCE])

    def _apply(self, fit: LevelFit) -> tuple[Array, dict[str, Value]]:
        return self._held(*self.names), _named(self.names, np.array((fit.roll, fit.pitch)))


class Barometer(still.BarometerWizard):
    names = (sensor_names.BAROMETER_OFFSET,)

    def _apply(self, fit: BarometerFit) -> dict[str, Value]:
        return _named(self.names, self._held(*self.names) + fit.offset)


class Interference(TurningWizard):
    kind, names = Kind.INTERFERENCE, (*sensor_names.PER_AMP, sensor_names.IDLE_CURRENT)

    @property
    def streams(self) -> dict[int, float]:
        return super().streams | {mav.MAVLINK_MSG_ID_SYS_STATUS: 10}

    async def _measure(self) -> Outcome:
        compass, stretches = await _correction(self._parameters, sensor_names.COMPASS, MICROTESLA), []
        await self._samples_come()
        for index, throttle in enumerate(_RUN_UP):
            self.view = View(f"Stand clear. The motors are at {throttle:.0%}.", "", Deed.STAND, index / len(_RUN_UP))
            await self._turn(_ALL_MOTORS, throttle, _SPOOL_TIME)
            self.feed.take()  # the current's reading lags while it changes
            await self._turn(_ALL_MOTORS, throttle, _DWELL)
            stretches.append(self.feed.take())
        await self._abort()
        rows, resting = np.vstack(stretches), np.vstack((stretches[0], stretches[-1]))[:, AMPS]
        if np.isnan(resting).all():
            raise Refused("the vehicle does not measure its current")
        idle, field = float(np.nanmedian(resting)), compass.apply(rows[:, FIELD])
        fit = fit_interference(field, rows[:, AMPS] - idle)
        per_amp, old = np.linalg.solve(compass.matrix, fit.per_amp) / MICROTESLA, np.array([*self.before.values()][:3])
        strength = np.linalg.norm(np.median(compass.apply(stretches[0][:, FIELD]), axis=0)) / MICROTESLA
        left = np.linalg.norm(compass.matrix @ (per_amp - old)) * fit.highest_current / strength
        shown = (
            figures.share(f"Error of the field at {fit.highest_current:.0f} A", float(left), fit.after),
            figures.fact("Coverage", f"{idle:.1f} to {idle + fit.highest_current:.1f} A"),
            figures.vector("Field of the current, µT/A", old, per_amp, 3),
        )
        return Outcome(shown, fit.findings, _named(self.names, np.append(per_amp, idle)))


class EscRange(TurningWizard):
    kind = Kind.ESC
    preparation = "The agent's computer needs a supply of its own, since the battery is taken off."

    async def _measure(self) -> Outcome:
        self._show(0, "Disconnect the battery.", Deed.DISCONNECT_BATTERY)
        if not await self._wait(_BATTERY_TIME, lambda: not self._has_power()):
            raise Refused("the battery was not disconnected")
        self._show(1, "Wait…", Deed.NOTHING)
        await self._command(self._order(_ALL_MOTORS, 1.0))  # an ESC that got power before this would run at full speed
        self._show(1, "Connect the battery now.", Deed.CONNECT_BATTERY)
        if not await self._turn(_ALL_MOTORS, 1.0, _BATTERY_TIME, self._has_power):
            raise Refused("the battery was not connected")
        self._show(2, "The ESCs beep for the top of the range.", Deed.NOTHING)
        await self._turn(_ALL_MOTORS, 1.0, _HIGH_TIME)
        await self._abort()
        self._show(3, "The ESCs beep for the bottom of the range.", Deed.NOTHING)
        await self._wait(_LOW_TIME)
        return esc_outcome()

    def _has_power(self) -> bool:
        battery = self._context.state.battery
        return bool(battery and battery.volts and battery.volts > _UNPOWERED)

    def _show(self, done: int, instruction: str, deed: Deed) -> None:
        steps = ("Battery off", "Battery on", "Top of the range", "Bottom of the range")
        marked = tuple((step, index < done) for index, step in enumerate(steps))
        self.view = View(instruction, "", deed, done / len(steps), steps=marked)


class MotorOrder(MotorOrderWizard):
    async def _rotors(self) -> Sequence[Rotor]:
        return Layout(int(await self._parameters.reading("FRAME_LAYOUT"))).rotors(1.0)


WIZARDS = (Accelerometer, Gyro, Level, Compass, Interference, Barometer, EscRange, MotorOrder, CameraWizard)
