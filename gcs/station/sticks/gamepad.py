"""The first gamepad that is plugged in, through SDL."""

import ctypes
import warnings
from dataclasses import dataclass
from typing import Any

from gcs.errors import PerchError
from gcs.text import printable


@dataclass(frozen=True)
class PadState:
    name: str
    guid: str
    instance: int
    """Changes whenever it is plugged in again."""
    axes: tuple[float, ...]
    pressed: frozenset[int]
    """A hat counts as four buttons, after the real ones."""


def load_sdl() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it announces which library it has found
            import sdl2
    except (ImportError, RuntimeError) as error:
        raise PerchError(f"SDL cannot be loaded: {error}") from None
    return sdl2


class Gamepad:
    """Made, read and closed on one thread."""

    def __init__(self) -> None:
        self._sdl = sdl = load_sdl()
        sdl.SDL_SetHint(b"SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS", b"1")
        sdl.SDL_SetHint(b"SDL_NO_SIGNAL_HANDLERS", b"1")
        if sdl.SDL_InitSubSystem(sdl.SDL_INIT_JOYSTICK):
            raise PerchError(f"SDL cannot read gamepads: {sdl.SDL_GetError().decode(errors='replace')}")
        sdl.SDL_JoystickEventState(sdl.SDL_IGNORE)
        self._device: Any = None

    def read(self) -> PadState | None:
        sdl = self._sdl
        sdl.SDL_JoystickUpdate()
        if self._device and not sdl.SDL_JoystickGetAttached(self._device):
            self._let_go()
            return None
        for index in range(0 if self._device else sdl.SDL_NumJoysticks()):
            self._device = sdl.SDL_JoystickOpen(index)
            if self._device and sdl.SDL_JoystickNumAxes(self._device) >= 4:  # laptops list their accelerometer too
                return None  # it has no readings until the next update
            self._let_go()
        return self._state(self._device) if self._device else None

    def close(self) -> None:
        self._let_go()
        self._sdl.SDL_QuitSubSystem(self._sdl.SDL_INIT_JOYSTICK)

    def _let_go(self) -> None:
        if self._device:
            self._sdl.SDL_JoystickClose(self._device)
        self._device = None

    def _state(self, device: Any) -> PadState:
        sdl, guid = self._sdl, ctypes.create_string_buffer(33)
        sdl.SDL_JoystickGetGUIDString(sdl.SDL_JoystickGetGUID(device), guid, len(guid))
        axes = (sdl.SDL_JoystickGetAxis(device, index) / 32768 for index in range(sdl.SDL_JoystickNumAxes(device)))
        down = [sdl.SDL_JoystickGetButton(device, index) for index in range(sdl.SDL_JoystickNumButtons(device))]
        for hat in range(sdl.SDL_JoystickNumHats(device)):
            down += (sdl.SDL_JoystickGetHat(device, hat) >> bit & 1 for bit in range(4))
        name = printable((sdl.SDL_JoystickName(device) or b"Gamepad").decode(errors="replace"))
        pressed = frozenset(index for index, is_down in enumerate(down) if is_down)
        return PadState(name, guid.value.decode(), sdl.SDL_JoystickInstanceID(device), tuple(axes), pressed)
