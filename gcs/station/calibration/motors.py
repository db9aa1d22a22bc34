"""The wizards that turn motors. Each order lapses within a second, so the motors stop if the link or Perch does."""

from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gcs.calibration.quality import Finding, Grade
from gcs.errors import Refused
from gcs.geometry.rotors import Rotor
from gcs.mavlink.commands import VehicleCommand
from gcs.mavlink.dialect import Message, mav
from gcs.station.calibration.model import Figure, Kind, Outcome, View
from gcs.station.calibration.wizard import Press, Setting, Wizard
from gcs.station.jobs import pause

LAPSE = 1.0  # s

_RENEWAL = 0.2  # s
_GENTLE = 0.15  # of full throttle
_LONGEST_WATCH = 120.0  # s
_STOPS = 3


class Sighting(NamedTuple):
    place: int | None
    """The index of the rotor that turned, or None if none did."""
    clockwise: bool = False


class TurningWizard(Wizard):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._turning: int | None = None
        self._refused = False
        self._serial = 0

    def receive(self, message: Message, now: float) -> None:
        super().receive(message, now)
        if isinstance(message, mav.MAVLink_command_ack_message) and message.command == self._order(1, 0).number:
            self._refused |= message.result != mav.MAV_RESULT_ACCEPTED

    def _order(self, motor: int, throttle: float) -> VehicleCommand:
        """`motor` counts from 1."""
        seconds = LAPSE if throttle else 0
        return VehicleCommand(
            mav.MAV_CMD_DO_MOTOR_TEST, motor, mav.MOTOR_TEST_THROTTLE_PERCENT, 100 * throttle, seconds
        )

    async def _turn(
        self, motor: int, throttle: float, seconds: float, until: Callable[[], object] = lambda: False
    ) -> bool:
        """Says whether `until` came true."""
        context, deadline = self._context, self._context.clock() + seconds
        if self._turning is None:
            self._check()
            self._refused, self._serial = False, context.journal.serial
        self._turning = motor
        while (left := deadline - context.clock()) > 0:
            if context.silence < LAPSE:  # nobody may be watching what goes on
                self._send(self._order(motor, throttle))
            if await self._wait(min(_RENEWAL, left), until):
                return True
            if self._refused:
                await pause(_RENEWAL)  # the reason follows as text
                raise Refused(
                    "; ".join(context.complaints_since(self._serial, False)) or "the vehicle refuses to turn a motor"
                )
        return False

    async def _abort(self) -> None:
        for _ in range(_STOPS if self._turning is not None else 0):
            self._send(self._order(self._turning or 0, 0))
            await pause(0.05)
        self._turning = None


class MotorOrderWizard(TurningWizard):
    kind = Kind.MOTORS

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._answers: deque[tuple[int, Sighting]] = deque(maxlen=1)

    def saw(self, motor: int, sighting: Sighting) -> None:
        self._answers.append((motor, sighting))

    @abstractmethod
    async def _rotors(self) -> Sequence[Rotor]:
        """In the order in which the firmware's test numbers them."""

    async def _measure(self) -> Outcome:
        rotors, seen = tuple(await self._rotors()), list[Sighting]()
        self._answers.clear()
        while (index := len(seen)) < len(rotors):
            instruction = (
                f"Motor {index + 1} should be turning, {_way(rotors[index].spin > 0)} from above. What do you see?"
            )
            steps = tuple((f"Motor {each + 1}", each < index) for each in range(len(rotors)))
            self.view = View(
                instruction,
                "",
                progress=index / len(rotors),
                steps=steps,
                rotors=rotors,
                motor=index,
                can_go_back=index > 0,
            )
            if not await self._turn(index + 1, _GENTLE, _LONGEST_WATCH, lambda: self._answers or self._presses):
                raise Refused("there was no answer for two minutes, so the motor was stopped")
            await self._abort()  # asked for another, ArduCopter and PX4 leave this one turning
            motor, sighting = self._answers.pop() if self._answers else (None, None)
            if self._pressed() is Press.BACK:
                del seen[-1:]
            elif sighting and motor == index:
                seen.append(sighting)
        rows = (Figure(f"Motor {index + 1}", "", _words(sighting)) for index, sighting in enumerate(seen))
        return Outcome(tuple(rows), tuple(_judge(rotors, seen)))


def esc_outcome() -> Outcome:
    text = "The ESCs were given both ends of the range. They do not report back: accept if each beeped for both."
    return Outcome((), (Finding(Grade.GOOD, text, "Then see under Motor order that every one starts."),))


def _way(clockwise: bool) -> str:
    return "clockwise" if clockwise else "anticlockwise"


def _words(sighting: Sighting) -> str:
    return "did not turn" if sighting.place is None else f"place {sighting.place + 1}, {_way(sighting.clockwise)}"


def _judge(rotors: Sequence[Rotor], seen: Sequence[Sighting]) -> list[Finding]:
    findings = []
    for number, (place, clockwise) in enumerate(seen, 1):
        if place is None:
            advice = "Check its ESC's power and signal wires, and calibrate the ESC range."
            findings.append(Finding(Grade.POOR, f"Motor {number} did not turn.", advice))
            continue
        if place + 1 != number:
            advice = f"Move the signal wire of the ESC in place {place + 1} to the output of motor {place + 1}."
            findings.append(Finding(Grade.POOR, f"The output of motor {number} drives place {place + 1}.", advice))
        if clockwise != (rotors[place].spin > 0):
            text = f"The motor in place {place + 1} turns {_way(clockwise)}, which is the wrong way."
            findings.append(Finding(Grade.POOR, text, "Swap any two of its three wires, or reverse it in its ESC."))
    return findings or [Finding(Grade.GOOD, f"All {len(rotors)} motors are in their places and turn the right way.")]
