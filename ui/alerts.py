"""Shows and sounds what needs the operator, whichever page is open and whichever vehicle is chosen."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from PySide6.QtWidgets import QApplication

from gcs.errors import PerchError
from gcs.mavlink.text import Severity
from gcs.station import Vehicle
from gcs.station.sticks.gamepad import load_sdl

from .desk import Desk
from .widgets.labels import Tone

ALARM, CHIME = (988, 740, 988, 740, 988, 740), (659, 880)  # Hz

_RATE, _NOTE = 22_050, 0.14  # Hz, s
_QUIET_TIME = 3.0  # s between two alarms
_REMINDER_TIME = 20.0  # s


class Speaker:
    """Through SDL, on a thread of its own: a sound server may take seconds to answer."""

    def __init__(self) -> None:
        self.is_missing = False
        self._worker, self._device = ThreadPoolExecutor(1, "speaker"), 0

    def play(self, notes: tuple[int, ...]) -> None:
        if self.is_missing:
            QApplication.beep()
        self._worker.submit(self._play, notes)

    def close(self) -> None:
        self._worker.submit(self._close)
        self._worker.shutdown(wait=False)

    def _play(self, notes: tuple[int, ...]) -> None:
        time = np.arange(round(_RATE * _NOTE)) / _RATE
        envelope = np.minimum(np.minimum(time, _NOTE - time) / 0.01, 1)
        sound = np.concatenate([12_000 * envelope * np.sin(math.tau * note * time) for note in notes]).astype("<i2")
        try:
            sdl = load_sdl()
            if not self._device and not sdl.SDL_InitSubSystem(sdl.SDL_INIT_AUDIO):
                self._device = sdl.SDL_OpenAudioDevice(
                    None, 0, sdl.SDL_AudioSpec(_RATE, sdl.AUDIO_S16LSB, 1, 1024), None, 0
                )
            self.is_missing = not self._device or bool(sdl.SDL_QueueAudio(self._device, sound.tobytes(), sound.nbytes))
            sdl.SDL_PauseAudioDevice(self._device, 0)
        except PerchError:
            self.is_missing = True

    def _close(self) -> None:
        if self._device:
            (sdl := load_sdl()).SDL_CloseAudioDevice(self._device)
            sdl.SDL_QuitSubSystem(sdl.SDL_INIT_AUDIO)


class Alerts:
    def __init__(self, desk: Desk) -> None:
        self.muted = False
        self.speaker = Speaker()
        self._desk, self._sounded_at = desk, -math.inf
        self._seen: dict[Vehicle, tuple[int, bool]] = {}
        self._waiting: object = None

    def tend(self, waiting: object) -> None:
        """`waiting` is the remote command that wants a decision."""
        live = [vehicle for vehicle in self._desk.station.vehicles if not vehicle.is_replay]
        self._seen = {vehicle: self._watch(vehicle, len(live) > 1) for vehicle in live}
        if waiting and waiting is not self._waiting and not self.muted:
            self.speaker.play(CHIME)
        self._waiting = waiting

    def _watch(self, vehicle: Vehicle, one_of_many: bool) -> tuple[int, bool]:
        (serial, was_armed), armed = (
            self._seen.get(vehicle, (vehicle.journal.serial, False)),
            vehicle.state.status.armed,
        )
        lines = vehicle.journal.since(serial) if vehicle.journal.serial != serial else []
        urgent = [line.text for line in lines if line.severity <= Severity.CRITICAL and (armed or was_armed)]
        if urgent:
            self._desk.tell(f"{vehicle.name}: " * one_of_many + urgent[-1], Tone.DANGER)
        lost, quiet = armed and not vehicle.connected, self._desk.now - self._sounded_at
        if not self.muted and ((urgent and quiet > _QUIET_TIME) or (lost and quiet > _REMINDER_TIME)):
            self._sounded_at = self._desk.now
            self.speaker.play(ALARM)
        return lines[-1].serial if lines else serial, armed
