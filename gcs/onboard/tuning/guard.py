"""Takes back a change of gains that makes the vehicle oscillate or diverge. It needs no link."""

import math
from collections.abc import Callable, Mapping

from gcs.clock import Persistence
from gcs.mavlink.perch import GUARD
from gcs.mavlink.text import Severity
from gcs.onboard.commander import Commander
from gcs.onboard.estimation.interface import Estimator
from gcs.onboard.hardware import PERIOD, GpsFix
from gcs.onboard.parameters import ParameterStore
from gcs.onboard.signals import Wrench
from gcs.onboard.tuning import unrest
from gcs.onboard.tuning.trial import Trials

PROVING_TIME = 20.0  # s of quiet flight after which gains count as good

_RECOVERY_TIME = 0.3  # s that restored gains get before a new train of swings counts against them
_AFTER_TRIAL = 3.0  # s
_TRIAL_TOLERANCE = 3.0
_BAN_TIME = 25.0  # s; longer than a station goes on resending
_GPS_DISAGREEMENT = 2.0  # m
_GPS_AGE = 0.5  # s
_MOST_NAMED = 3

Gains = Mapping[str, float]


class Guard:
    """Gains changed on the ground are watched from the next take-off.

    Gains that were creeping towards instability may have passed as good, so a vehicle that stays restless gets
    the good gains with which it took off.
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
        self.trust()
        parameters.listeners.append(self._on_change)
        parameters.vetoes.append(self._veto)

    def trust(self, gains: Gains | None = None) -> None:
        """Takes `gains`, or the present ones, as good."""
        self.good = {name: self._parameters[name] for name in self._parameters.gains} | dict(gains or {})
        self._at_take_off = self._before = self.good
        self._on_change("")

    def watch(self) -> None:
        """Call on every tick."""
        unrest.watch(self._unrest, *self._signals, PERIOD)

    def compare(self, fix: GpsFix) -> None:
        """A detuned filter follows its own estimate perfectly. Only a sensor shows that it is drifting."""
        state, frame = self._estimator.state, self._estimator.frame
        if self._on_probation and frame and fix.satellites and fix.position.valid:
            allowed = _GPS_DISAGREEMENT + fix.accuracy + _GPS_AGE * math.hypot(*state.velocity)
            apart = math.dist(frame.to_local(fix.position)[:2], state.position[:2]) > allowed
            self._unrest.diverging |= self._disagreeing.held(apart, self._now, 1.0)

    def supervise(self, now: float) -> None:
        pilot, seen, self._now = self._commander.pilot, self._unrest, now
        trouble = "oscillation" if seen.oscillating else "divergence" if seen.diverging and self._on_probation else ""
        quiet = bool(seen.quiet) and not trouble
        if self._trials.running:
            self._tried_at = now
        shaken = now - self._tried_at < _AFTER_TRIAL
        seen.oscillating = seen.diverging = False
        seen.tolerance, seen.landing = _TRIAL_TOLERANCE if shaken else 1.0, pilot.descending_to_land
        seen.learning = pilot.airborne and quiet and not (self._on_probation or shaken)
        if not pilot.airborne:
            self._at_take_off = self._before = self.good
            self._quiet = Persistence()
        elif trouble and not pilot.reference.level:
            self._fall_back(trouble)
        elif self._quiet.held(quiet, now, PROVING_TIME) and self._on_probation:
            self._before = self.good
            self._adopt({name: self._parameters[name] for name in self.good})

    def _fall_back(self, trouble: str) -> None:
        since = self._now - self._restored_at
        if since < _RECOVERY_TIME and not self._on_probation:
            return
        if not self._on_probation:
            self._adopt(self._at_take_off if since < PROVING_TIME else self._before)
        changed = {name: self._parameters[name] for name in self.good if self._parameters[name] != self.good[name]}
        if not changed:
            return
        self._trials.stop("the guard took over")
        self._banned = {}
        for name in changed:
            self._parameters.set(name, self.good[name], at_once=True)
        self._banned, self._restored_at = changed, self._now
        self._unrest.swings[:] = 0.0
        named = [f"{name} to {self.good[name]:g}" for name in changed][:_MOST_NAMED]
        more = f" and {len(changed) - _MOST_NAMED} more" if len(changed) > _MOST_NAMED else ""
        self.verdict = f"{GUARD}{trouble}; restored {', '.join(named)}{more}"
        self._commander.say(Severity.CRITICAL, self.verdict)

    def _adopt(self, gains: Gains) -> None:
        if gains != self.good:
            self.good = dict(gains)
            self._on_change("")
            for listener in self.listeners:
                listener()

    def _on_change(self, name: str) -> None:
        if not name or name in self.good:
            self._on_probation = any(self._parameters[each] != value for each, value in self.good.items())
            self._quiet = Persistence()

    def _veto(self, name: str, value: float) -> str | None:
        """A station that heard no echo sends the bad value again."""
        banned = self._banned.get(name) == value and self._now - self._restored_at < _BAN_TIME
        return f"the guard has just taken back {value:g}" if banned else None
