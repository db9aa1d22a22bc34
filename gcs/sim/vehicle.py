"""A simulation on MAVLink links, paced against the clock: what `gcs sim` runs."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gcs.clock import Clock
from gcs.geometry.rotation import euler
from gcs.mavlink.dialect import Message, mav
from gcs.mavlink.signing import Signing
from gcs.mavlink.transports.base import Endpoint
from gcs.mavlink.workshop import COMMAND, REPORT_ID
from gcs.onboard.hardware import PERIOD
from gcs.onboard.link.service import MavlinkService
from gcs.sim.simulation import Simulation
from gcs.sim.workshop import Workshop

_MAX_TICKS_PER_POLL = 50
_MAX_BACKLOG = 0.25  # s of real time; a longer stall is let go, not raced through


class SimulatedVehicle:
    def __init__(
        self,
        simulation: Simulation,
        endpoints: Sequence[Endpoint],
        clock: Clock,
        system_id: int = 1,
        logs: Path | None = None,
        workshop: Workshop | None = None,
        signing: Signing | None = None,
    ) -> None:
        self.simulation = simulation
        endpoints = [simulation.aircraft.faults.breakable(each) for each in endpoints]
        self.service = MavlinkService(simulation.agent, endpoints, clock, system_id, logs, signing)
        # The truth goes out on the agent's links, for display. The agent itself never sees it.
        self.service.streams.add(mav.MAVLINK_MSG_ID_SIM_STATE, self._truth, rate=0)
        workshop = workshop or Workshop(simulation)
        self.service.handlers[COMMAND] = workshop.obey
        self.service.streams.add(REPORT_ID, workshop.report, rate=0)
        self._clock = clock

    def run(self, speed: float, keep_going: Callable[[], bool]) -> None:
        """`speed` is a multiple of real time, and may be infinite."""
        step, due = self.simulation.agent.step, self._clock()
        while keep_going():
            now = self._clock()
            due = max(due, now - _MAX_BACKLOG)
            for _ in range(_MAX_TICKS_PER_POLL):
                if due > now:
                    time.sleep(min(max(due - now, 0.002), 0.01))
                    break
                step()
                due += PERIOD / speed
            self.service.poll()

    def _truth(self) -> Message:
        aircraft = self.simulation.aircraft
        truth = aircraft.truth
        place = aircraft.frame.to_geo(*truth.position.tolist())
        lat, lon, _ = place.to_wire()
        values: list[Any] = [
            *truth.attitude.tolist(), *euler(truth.attitude), *truth.specific_force.tolist(), *truth.rate.tolist(),
            place.lat, place.lon, place.alt, 0, 0, *truth.velocity.tolist(), lat, lon,
        ]  # fmt: skip
        return mav.MAVLink_sim_state_message(*values)
