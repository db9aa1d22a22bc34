"""Runs a built-in part beside a plugin's, and hands over to it if that raises or gives numbers that are not finite."""

import logging
import math
from collections.abc import Callable

from gcs.geometry.geodesy import LocalFrame
from gcs.onboard.control.interface import Controller
from gcs.onboard.estimation.interface import Estimator
from gcs.onboard.hardware import Samples
from gcs.onboard.signals import Reference, State, Wrench

logger = logging.getLogger(__name__)


class _Watched:
    def __init__(self, title: str, report: Callable[[str], None]) -> None:
        self.failed = False
        self._title, self._report = title, report

    def objection(self) -> str | None:
        return f"{self._title} has failed" if self.failed else None

    def _fail(self, error: Exception) -> None:
        self.failed = True
        logger.error("%s has failed", self._title, exc_info=error)
        self._report(f"{self._title} has failed ({type(error).__name__}); the built-in one takes over")


class ControllerWithStandby(_Watched):
    def __init__(self, name: str, plugin: Controller, standby: Controller, report: Callable[[str], None]) -> None:
        super().__init__(f"controller {name}", report)
        self.tunables, self._plugin, self._standby = plugin.tunables, plugin, standby

    def update(self, state: State, reference: Reference, wrench: Wrench, dt: float) -> None:
        self._standby.update(state, reference, wrench, dt)
        if self.failed:
            return
        try:
            self._plugin.update(state, reference, wrench, dt)
            if not math.isfinite(wrench.thrust + wrench.torque.sum() + wrench.attitude.sum() + wrench.rate.sum()):
                raise FloatingPointError("its output is not finite")
        except Exception as error:  # noqa: BLE001 - whatever foreign code does, the vehicle must fly on
            self._fail(error)
            self._standby.update(state, reference, wrench, 0.0)


class EstimatorWithStandby(_Watched):
    """The two have different origins. So after a failure the position counts as lost, and the vehicle lands."""

    def __init__(self, name: str, plugin: Estimator, standby: Estimator, report: Callable[[str], None]) -> None:
        super().__init__(f"estimator {name}", report)
        self.tunables, self.state, self._plugin, self._standby = plugin.tunables, State.new(), plugin, standby
        self.frame: LocalFrame | None = None
        self._offset = self.state.position.copy()

    def update(self, samples: Samples, dt: float) -> None:
        self._standby.update(samples, dt)
        if not self.failed:
            try:
                self._plugin.update(samples, dt)
                self._take(self._plugin.state)
                self.frame = self._plugin.frame
                return
            except Exception as error:  # noqa: BLE001 - whatever foreign code does, the vehicle must fly on
                self._fail(error)
                self._offset = self.state.position - self._standby.state.position
        self._take(self._standby.state)
        self.state.position += self._offset
        self.state.position_valid = False

    def restart(self) -> None:
        self._standby.restart()
        try:
            self._plugin.restart()
        except Exception as error:  # noqa: BLE001
            self._fail(error)

    def _take(self, source: State) -> None:
        parts = (source.position, source.velocity, source.attitude, source.rate, source.specific_force)
        if not self.failed and not math.isfinite(sum(part.sum() for part in parts)):
            raise FloatingPointError("its state is not finite")
        for name in State.layout.names or ():
            self.state[name] = source[name]
