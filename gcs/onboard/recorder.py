"""Records each flight as a ULog file. The control thread only copies numbers; another encodes and writes them."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple, Protocol

import numpy as np

from gcs.clock import Clock
from gcs.errors import os_reason
from gcs.kernels import Array, kernel
from gcs.logs import agent_topics
from gcs.logs.flight_file import Block, FlightFile
from gcs.logs.log_folder import LogFolder
from gcs.logs.ulog_encoding import Topic
from gcs.mavlink.text import Severity
from gcs.onboard.agent import Agent
from gcs.onboard.estimation.interface import Resumable
from gcs.onboard.hardware import (
    PERIOD,
    RATE,
    Imu,
    Measurement,
)
from gcs.onboard.logged import as_topic
from gcs.onboard.signals import Reference, State, Wrench

MAX_FOLDER_BYTES = 1_000_000_000  # about three hours of flight, and the most that a replay reads
_BLOCK_TICKS = RATE
_BLOCKS_BEFORE_ARMING = 8
_TICKS_AFTER_DISARMING = 2 * RATE
_MAX_WAITING_BLOCKS = 120  # about 20 MB
_CLOSING_TIME = 10.0  # s to wait for a disk that has hung
_MAX_MOTORS = agent_topics.MAX_MOTORS


class Truth(Protocol):
    """Arrays that a simulator refills in place."""

    attitude: Array
    position: Array
    velocity: Array


class _End(NamedTuple):
    tick: int


class Recorder:
    """Attaches itself to the agent. Make it, and close it, on the agent's thread and between ticks.

    The oldest logs in `folder` are deleted to keep it under `max_bytes`. A simulator may pass its `truth`, which goes
    into the log as the reference for tuning and nowhere else.
    """

    def __init__(
        self,
        agent: Agent,
        folder: Path,
        truth: Truth | None = None,
        max_bytes: int = MAX_FOLDER_BYTES,
        unix_clock: Clock = time.time,
    ) -> None:
        self._agent, self._folder = agent, LogFolder(folder, max_bytes, unix_clock)
        self._topics = (*agent_topics.EVERY_TICK, *(agent_topics.TRUTH if truth is not None else ()))
        self._width = sum(topic.width for topic in self._topics)
        self._truth = None if truth is None else (truth.attitude, truth.position, truth.velocity)
        self._take_snapshot = agent.estimator.snapshot if isinstance(agent.estimator, Resumable) else bytes
        self._parameters: dict[str, float] = dict(agent.parameters)
        self._recent: deque[Block] = deque(maxlen=_BLOCKS_BEFORE_ARMING)
        self._waiting: SimpleQueue[tuple[int, Block | _End] | None] = SimpleQueue()
        self._flight = 0
        self.before_write: Callable[[], None] = lambda: None
        """Where a simulator fills the disk."""
        self._armed = self._recording = self._said_slow = False
        self._last_tick = math.inf  # of the flight's log
        self._begin_block(0)
        self._copy_tick()  # compiles now, in case the vehicle arms before its next tick
        self._writer = threading.Thread(target=self._write_flights, name="agent recorder", daemon=True)
        self._writer.start()
        agent.observers.append(self._on_tick)
        agent.parameters.listeners.append(self._on_parameter)
        agent.walls.listeners.append(self._on_new_map)
        agent.navigator.landmarks.listeners.append(self._on_new_map)

    def close(self) -> None:
        """Ends the log, in flight too, and waits for the last write."""
        if self._on_tick not in self._agent.observers:
            return
        self._agent.observers.remove(self._on_tick)
        self._agent.parameters.listeners.remove(self._on_parameter)
        self._end_block()
        self._end_flight()
        self._waiting.put(None)
        self._writer.join(_CLOSING_TIME)

    def _on_tick(self) -> None:
        self._copy_tick()
        if arrivals := self._agent.samples.arrivals:
            self._arrivals.append((self._row, tuple(arrivals)))
        self._row += 1
        if self._agent.commander.armed != self._armed:
            self._on_arming_change()
        elif self._row == _BLOCK_TICKS:
            self._end_block()
            if self._block.first_tick >= self._last_tick:
                self._end_flight()

    def _copy_tick(self) -> None:
        agent, rows, row = self._agent, self._rows, self._row
        samples, commander = agent.samples, agent.commander
        status = (float(samples.time), int(commander.mode), commander.armed)
        _copy(rows, row, *status, samples.imu, agent.state, agent.reference, agent.wrench, agent.allocator.throttles)
        if self._truth:
            _copy_truth(rows, row, *self._truth)

    def _on_parameter(self, name: str) -> None:
        value = self._agent.parameters[name]
        self._parameters = {**self._parameters, name: value}  # a new one, since blocks share the old
        self._changes[self._row, name] = value

    def _on_new_map(self) -> None:
        """The map is in the snapshot that a log begins with, so no log may begin before this."""
        self._end_block()
        self._end_flight()
        self._begin_block(self._block.first_tick)
        self._recent.clear()

    def _on_arming_change(self) -> None:
        self._armed = not self._armed
        self._end_block()
        if not self._armed:
            self._last_tick = self._block.first_tick + _TICKS_AFTER_DISARMING
            return
        self._end_flight()
        self._flight += 1
        self._recording, self._said_slow = True, False
        for block in self._recent:
            self._send(block)

    def _begin_block(self, tick: int) -> None:
        self._rows, self._row = np.empty((_BLOCK_TICKS, self._width)), 0
        self._arrivals: list[tuple[int, Sequence[Measurement]]] = []
        self._changes: dict[tuple[int, str], float] = {}
        self._block = Block(tick, self._rows, self._parameters, self._take_snapshot(), (), ())

    def _end_block(self) -> None:
        if not self._row:
            return
        changes = [(row, name, value) for (row, name), value in self._changes.items()]
        measurements = _Measurements(self._arrivals)
        block = replace(self._block, rows=self._rows[: self._row], changes=changes, measurements=measurements)
        self._recent.append(block)
        if self._recording:
            self._send(block)
        self._begin_block(block.first_tick + self._row)

    def _send(self, block: Block) -> None:
        if self._waiting.qsize() < _MAX_WAITING_BLOCKS:
            self._waiting.put((self._flight, block))
        elif not self._said_slow:
            self._said_slow = True
            self._agent.commander.say(Severity.WARNING, "Log is dropping data: the disk is too slow")

    def _end_flight(self) -> None:
        if self._recording and self._waiting.qsize() < 2 * _MAX_WAITING_BLOCKS:
            self._waiting.put((self._flight, _End(self._block.first_tick)))
        self._recording, self._last_tick = False, math.inf

    def _write_flights(self) -> None:
        """The writer's thread. It shares nothing with the loop but the queue and `say`."""
        files: dict[int, FlightFile] = {}
        reported = 0  # the last flight whose trouble has been said
        while job := self._waiting.get():
            flight, item = job
            try:
                if not isinstance(item, _End):
                    self.before_write()
                if flight not in files:
                    while files:  # its end was dropped
                        files.popitem()[1].close(0)
                    files[flight] = FlightFile(self._folder, self._topics, PERIOD)
                if isinstance(item, _End):
                    files.pop(flight).close(item.tick)
                else:
                    files[flight].write(item)
            except OSError as error:
                if reported != flight:
                    self._agent.commander.say(Severity.ERROR, f"Log is dropping data: {os_reason(error)}")
                reported = flight


class _Measurements:
    """Turns a block's arrivals into topics when the writer asks, and so on its thread."""

    def __init__(self, arrivals: Sequence[tuple[int, Sequence[Measurement]]]) -> None:
        self._arrivals = arrivals

    def __iter__(self) -> Iterator[tuple[int, Topic, Sequence[float]]]:
        for row, measurements in self._arrivals:
            for place, measurement in enumerate(measurements):
                topic, values = as_topic(measurement)
                yield row, topic, (min(place, 255), *values)


@kernel
def _copy(
    rows: Array,
    row: int,
    now: float,
    mode: int,
    armed: bool,
    imu: Imu,
    state: State,
    reference: Reference,
    wrench: Wrench,
    throttles: Array,
) -> None:
    """Fills a row in the order of `agent_topics.EVERY_TICK`."""
    out = rows[row]
    at = _put(out, 0, (now, float(mode), wrench.thrust))
    at = _put(out, at, wrench.torque)
    at = _put(out, at, (1.0 * armed,))
    for array in (imu.gyro, imu.accel):
        at = _put(out, at, array)
    at = _put(out, at, state.attitude)
    for array in (state.rate, state.position, state.velocity):
        at = _put(out, at, array)
    at = _put(out, at, (1.0 * state.position_valid, 1.0 * state.height_valid, 1.0 * state.heading_valid))
    for array in (reference.position, reference.velocity, reference.acceleration, reference.jerk):
        at = _put(out, at, array)
    at = _put(out, at, (reference.yaw, reference.yaw_rate))
    at = _put(out, at, wrench.attitude)
    at = _put(out, at, (float(len(throttles)),))
    for motor in range(_MAX_MOTORS):
        out[at + motor] = throttles[motor] if motor < len(throttles) else 0.0


@kernel
def _copy_truth(rows: Array, row: int, attitude: Array, position: Array, velocity: Array) -> None:
    """Fills the end of a row in the order of `agent_topics.TRUTH`."""
    at = rows.shape[1] - len(attitude) - len(position) - len(velocity)
    for array in (attitude, position, velocity):
        at = _put(rows[row], at, array)


@kernel
def _put(out: Array, at: int, values: Array | tuple[float, ...]) -> int:
    for index in range(len(values)):
        out[at + index] = values[index]
    return at + len(values)
