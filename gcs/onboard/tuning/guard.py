"""Takes back a change of gains that makes the vehicle oscillate or diverge. It needs no link."""

import math
from collections.abc import Callable

from gcs.clock import Persistence
from gcs.mavlink.perch import GUARD
from gcs.mavlink.text import Severity
from gcs.onboard.commander import Commander
from gcs.onboard.estimation.interface import Estimator
from gcs.onboard.hardware import PERIOD, GpsFix
from gcs.onboard.parameters import ParameterStore
from gcs.onboard.signals import Wrench
from gcs.onboard.tuning import unrest
from gcs.onboard.tuning.fallbacks import Fallbacks, Gains
from gcs.onboard.tuning.trial import Trials

PROVING_TIME = 8.0  # s of quiet flight after which gains count as good

_FIRST_PROVING_TIME = 3.0  # s, while nothing at all has flown
_RECOVERY_TIMES = {"oscillation": 0.3, "divergence": 3.0}  # s that restored gains get before it counts against them
_RELAPSE_TIME = 20.0  # s
_AFTER_TRIAL = 3.0  # s
_TRIAL_TOLERANCE = 3.0
_BAN_TIME = 25.0  # s; longer than a station goes on resending
_GPS_DISAGREEMENT = 2.0  # m
_GPS_AGE = 0.5  # s
_MOST_NAMED = 3


class Guard:
    """Gains changed on the ground are watched from the next take-off.

    Gains may pass as good in a still hover and fail in a turn, or creep towards instability. So trouble also takes
    back those that passed in this flight, and a relapse goes back to the ones with which it took off.
    """

    def __init__(
        self, parameters: ParameterStore, commander: Commander, trials: Trials, estimator: Estimator, wrench: Wrench
    ) -> None:
        self.listeners: list[Callable[[], None]] = []
        """Told when `good` has changed."""
        self.verdict = ""
        """The last thing that it did, for a station that may have missed it."""
        self._parameters, self._commander, self._trials = parameters, commander, trials
        self._estimator, self._disagreeing = estimator, Persistence()
        self._signals = (estimator.state, commander.pilot.reference, wrench)
        self._unrest = unrest.Unrest.new()
        self._now, self._restored_at, self._tried_at = 0.0, -math.inf, -math.inf
        self._banned: Gains = {}
        self._good: Gains | None = None
        self.trust()
        parameters.listeners.append(self._on_change)
        parameters.vetoes.append(self._veto)

    @property
    def good(self) -> Gains | None:
        """The newest gains that have flown well."""
        return self._fallbacks.good

    def trust(self, flown: Gains | None = None) -> None:
        """Starts afresh: from gains that have flown well, or else from the present ones."""
        self._present = self._read()
        self._fallbacks = Fallbacks({**self._present, **(flown or {})}, flown is not None)
        self._good, self._quiet = self.good, Persistence()

    def watch(self) -> None:
        """Call on every tick."""
        unrest.watch(self._unrest, *self._signals, PERIOD)

    def compare(self, fix: GpsFix) -> None:
        """A detuned filter follows its own estimate perfectly. Only a sensor shows that it is drifting."""
        state, frame = self._estimator.state, self._estimator.frame
        if frame and fix.satellites and fix.position.valid:
            allowed = _GPS_DISAGREEMENT + fix.accuracy + _GPS_AGE * math.hypot(*state.velocity)
            apart = math.dist(frame.to_local(fix.position)[:2], state.position[:2]) > allowed
            self._unrest.diverging |= self._disagreeing.held(apart, self._now, 1.0)

    def supervise(self, now: float) -> None:
        pilot, seen, self._now = self._commander.pilot, self._unrest, now
        trouble = "oscillation" if seen.oscillating else "divergence" if seen.diverging else ""
        quiet = bool(seen.quiet) and not trouble
        if self._trials.running:
            self._tried_at = now
        shaken = now - self._tried_at < _AFTER_TRIAL
        seen.oscillating = seen.diverging = False
        seen.tolerance, seen.landing = _TRIAL_TOLERANCE if shaken else 1.0, pilot.descending_to_land
        seen.learning = pilot.airborne and quiet and not shaken and self._present == self._good
        if not pilot.airborne:
            self._fallbacks.settle()
            self._quiet = Persistence()
        elif trouble and not pilot.reference.level:
            self._quiet = Persistence()
            self._fall_back(trouble)
        elif self._quiet.held(quiet, now, PROVING_TIME if self._good else _FIRST_PROVING_TIME):
            self._fallbacks.add(self._present, proven=self._good is not None)
            self._quiet = Persistence()
        if self.good != self._good:
            self._good = self.good
            for listener in self.listeners:
                listener()

    def _fall_back(self, trouble: str) -> None:
        since, known, agitation = self._now - self._restored_at, self._present in self._fallbacks, self._agitation
        if known and since < _RECOVERY_TIMES[trouble]:
            return
        failed, restored = (
            self._present,
            self._fallbacks.choose(self._present, agitation, known and since < _RELAPSE_TIME),
        )
        if restored is None:
            return
        changed = [name for name in restored if restored[name] != failed[name]]
        self._trials.stop("the guard took over")
        self._fallbacks.leave(failed, agitation)
        self._banned, self._present = {}, restored
        self._parameters.set_all({name: restored[name] for name in changed}, at_once=True)
        self._banned, self._restored_at = {name: failed[name] for name in changed}, self._now
        self._unrest.swings[:] = 0.0
        named = [f"{name} to {restored[name]:g}" for name in changed][:_MOST_NAMED]
        more = f" and {len(changed) - _MOST_NAMED} more" if len(changed) > _MOST_NAMED else ""
        self.verdict = f"{GUARD}{trouble}; restored {', '.join(named)}{more}"
        self._commander.say(Severity.CRITICAL, self.verdict)

    def _on_change(self, name: str) -> None:
        if name not in self._present or self._parameters[name] == self._present[name]:
            return
        self._trials.stop("a gain was changed")
        if self._commander.pilot.airborne:
            restless = not self._unrest.quiet
            self._fallbacks.leave(self._present, self._agitation if restless else 0.0)
            if restless and self._present in self._fallbacks:  # those swings are not the new gains' doing
                self._unrest.swings[:] = 0.0
        self._present, self._quiet = self._read(), Persistence()

    @property
    def _agitation(self) -> float:
        return math.sqrt(self._unrest.energy)

    def _read(self) -> Gains:
        return {name: self._parameters[name] for name in self._parameters.gains}

    def _veto(self, name: str, value: float) -> str | None:
        """A station that heard no echo sends the bad value again."""
        banned = self._banned.get(name) == value and self._now - self._restored_at < _BAN_TIME
        return f"the guard has just taken back {value:g}" if banned else None
