"""Runs the agent on a machine, with its memory, its log and its links."""

import contextlib
import gc
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self

from gcs.errors import InputError
from gcs.mavlink.signing import Signing
from gcs.mavlink.transports.address import parse_address
from gcs.onboard.agent import Agent
from gcs.onboard.link.service import MavlinkService
from gcs.onboard.machines import cameras, hokuyo
from gcs.onboard.machines.config import Config
from gcs.onboard.machines.machine import Machine
from gcs.onboard.machines.status import StatusPort
from gcs.onboard.machines.webcam import Webcam
from gcs.onboard.memory import Memory
from gcs.onboard.recorder import Recorder

_SWITCH_INTERVAL = 0.0005  # s for which another thread may keep the loop waiting
_WORKERS = 9  # one for each lane, so that none waits behind another
_SENSOR_PATIENCE = 2.0  # s


def _machine(config: Config) -> Machine:
    if config.linux:
        from gcs.onboard.machines.linux import LinuxBoard

        return LinuxBoard(config.linux)
    if config.hil:
        from gcs.onboard.machines.hil import HardwareInTheLoop

        return HardwareInTheLoop(parse_address(config.hil.simulator), config.system_id, config.hil.battery_volts)
    if config.companion:
        from gcs.onboard.companion.machine import CompanionComputer

        return CompanionComputer(parse_address(config.companion.autopilot), config.system_id, config.companion.imu_rate)
    from gcs.onboard.machines.plugin import PluginMachine

    assert config.plugin is not None
    return PluginMachine(config.plugin)


def _add_indoor_sensors(config: Config, machine: Machine, agent: Agent, stack: contextlib.ExitStack) -> None:
    stop = threading.Event()
    agent.eye.mapping_worker = stack.enter_context(ThreadPoolExecutor(1, "mapping"))
    agent.workers.pool = stack.enter_context(ThreadPoolExecutor(_WORKERS, "perception"))
    sensors: list[tuple[Callable[..., None], object]] = [
        (hokuyo.listen, config.laser),
        (cameras.watch_floor, config.floor_camera),
    ]
    for read, settings in (*sensors, *((cameras.watch, camera) for camera in config.slam_cameras)):
        if settings:
            thread = threading.Thread(target=read, args=(settings, machine.deliver, stop), name="sensor", daemon=True)
            thread.start()
            stack.callback(thread.join, _SENSOR_PATIENCE)  # Python aborts if it exits with a thread inside OpenCV
    stack.callback(stop.set)


class Runtime:
    """Use it in a `with` block. However that ends, the machine is closed first, which stops its motors."""

    def __init__(self, config: Config, folder: Path, machine: Machine | None = None) -> None:
        with contextlib.ExitStack() as stack:
            self.status = stack.enter_context(contextlib.closing(StatusPort(folder)))
            after_the_machine = stack.enter_context(contextlib.ExitStack())
            self.machine = machine = stack.enter_context(contextlib.closing(machine or _machine(config)))
            self.agent = agent = Agent(machine, time.monotonic, config.estimator, config.controller)
            machine.prepare(agent)
            try:
                agent.parameters.set_all(config.parameters)
            except InputError as error:
                raise InputError(f"parameters: {error}") from None
            agent.guard.trust()
            after_the_machine.callback(Memory(folder, agent).close)
            after_the_machine.callback(Recorder(agent, folder / "logs", None, config.log_megabytes * 10**6).close)
            if config.camera is not None:
                machine.webcam = after_the_machine.enter_context(
                    contextlib.closing(Webcam(config.camera, folder / "photos"))
                )
            _add_indoor_sensors(config, machine, agent, after_the_machine)
            endpoints, signing = (
                list(map(parse_address, config.links)),
                Signing(folder / "signing.json", keeps_key=True),
            )
            self.service = MavlinkService(
                agent, endpoints, time.monotonic, config.system_id, folder / "logs", signing, bool(config.companion)
            )
            after_the_machine.callback(self.service.close)
            machine.attach(agent, self.service)
            agent.commander.safety.objectors.append(self.status.objection)
            self._closing = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def run(self, keep_going: Callable[[], bool] = lambda: True) -> None:
        sys.setswitchinterval(_SWITCH_INTERVAL)
        gc.collect()
        gc.freeze()  # a full collection of all that numba has made takes longer than ten ticks
        while keep_going():
            self.turn()

    def turn(self) -> None:
        if self.machine.wait():
            self.agent.step()
        self.service.poll()
        self.status.serve(lambda: (self.service.motors_turn(), self.trouble()))

    def trouble(self) -> str | None:
        return self.machine.trouble() or self._link_trouble()

    def _link_trouble(self) -> str | None:
        links = self.service.links
        return None if any(link.is_open for link in links) else f"{links[0].name}: {links[0].problem or 'not open yet'}"
