"""A gamepad that SDL itself provides, so that the real library lies between the test and Perch."""

from gcs.station.sticks.gamepad import Gamepad, load_sdl
from gcs.station.sticks.mapping import Action, Axis, Layout

AXES = {"forward": (3, -1), "right": (2, 1), "up": (1, -1), "turn": (0, 1)}
LAYOUT = Layout(
    axes=[Axis(index=index, low=-sense, centre=0, high=sense) for index, sense in AXES.values()],
    buttons={action: number for number, action in enumerate(Action)},
)


class VirtualPad:
    def __init__(self):
        self.reader, self._sdl, self._device = Gamepad(), load_sdl(), None

    def plug_in(self, **sticks):
        self._index = self._sdl.SDL_JoystickAttachVirtual(self._sdl.SDL_JOYSTICK_TYPE_UNKNOWN, 6, 10, 1)
        self._device = self._sdl.SDL_JoystickOpen(self._index)
        self._sdl.SDL_JoystickSetVirtualAxis(self._device, 4, -32768)  # a trigger
        self.move(**sticks)
        return (self.reader.read() or self.reader.read()).guid

    def unplug(self):
        if self._device:
            self._sdl.SDL_JoystickClose(self._device)
            self._sdl.SDL_JoystickDetachVirtual(self._index)
        self._device = None

    def move(self, **sticks):
        for name, (index, sense) in AXES.items():
            self._sdl.SDL_JoystickSetVirtualAxis(self._device, index, round(32767 * sense * sticks.get(name, 0)))

    def set(self, action, down):
        self._sdl.SDL_JoystickSetVirtualButton(self._device, LAYOUT.buttons[action], down)

    def close(self):
        self.unplug()
        self.reader.close()
