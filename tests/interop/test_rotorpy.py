"""The agent flies RotorPy's physics over the HIL messages. Nothing of Perch's simulator takes part."""

import math
import threading

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from gcs.geometry.earth import magnetic_field, pressure_at
from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.mission import Command, MissionItem, Plan
from gcs.station import Station
from tests.support.bench import waypoint
from tests.support.hil import HilSimulator
from tests.support.processes import GCS, free_port, running

multirotor = pytest.importorskip("rotorpy.vehicles.multirotor", reason="pip install '.[benchmarks]' brings RotorPy")

HOME = GeoPoint(47.397742, 8.545594, 488)
FLIP = np.diag((1.0, -1.0, -1.0))  # its axes are forward, left and up
STEP, TOP_SPEED = 0.004, 900.0


class Hummingbird:
    """RotorPy's airframe, with its rotor drag and motor lag, in a wind of 3 m/s."""

    def __init__(self):
        from rotorpy.vehicles.hummingbird_params import quad_params

        self.params, self.random = quad_params, np.random.default_rng(0)
        self.model = multirotor.Multirotor(quad_params)
        self.state = {**self.model.initial_state, "rotor_speeds": np.zeros(4), "wind": np.array((2.0, 2.2, 0))}
        hubs = np.array(list(quad_params["rotor_pos"].values())) @ FLIP
        self.order = np.argsort(np.arctan2(hubs[:, 1], hubs[:, 0]) % math.tau)  # clockwise from the nose
        self.model.rotor_dir = np.empty(4)
        self.model.rotor_dir[self.order] = (-1, 1, -1, 1)  # the agent's first rotor turns anticlockwise
        self.field, self.path, self.frame = np.array(magnetic_field(HOME, 1.78e9)), [], LocalFrame(HOME)

    def data_sheet(self):
        p = self.params
        return {
            "FRAME_LAYOUT": 1, "FRAME_MASS": p["mass"], "FRAME_ARM": float(np.linalg.norm(p["rotor_pos"]["r1"])),
            "FRAME_IXX": p["Ixx"], "FRAME_IYY": p["Iyy"], "FRAME_IZZ": p["Izz"], "MOT_VOLTS": 12.3, "GPS_DELAY": 0,
            "MOT_THRUST": p["k_eta"] * TOP_SPEED**2, "MOT_TORQUE": p["k_m"] / p["k_eta"],
        }  # fmt: skip

    def step(self, controls):
        speeds, before = np.empty(4), self.state
        speeds[self.order] = np.array(controls[:4]) * TOP_SPEED
        self.state = state = self.model.step(before, {"cmd_motor_speeds": speeds}, STEP)
        if state["x"][2] < 0:  # the ground
            yaw = Rotation.from_quat(before["q"]).as_euler("ZYX")[0]
            state |= {
                "x": before["x"] * (1, 1, 0),
                "v": np.zeros(3),
                "w": np.zeros(3),
                "q": Rotation.from_euler("z", yaw).as_quat(),
            }
        to_body, noise = FLIP @ Rotation.from_quat(state["q"]).inv().as_matrix(), self.random.normal
        force = to_body @ ((state["v"] - before["v"]) / STEP + (0, 0, 9.81))
        self.path.append(position := FLIP @ state["x"])
        return (
            FLIP @ state["w"] + noise(0, 0.004, 3), force + noise(0, 0.1, 3),
            to_body @ FLIP @ self.field + noise(0, 3e-7, 3), pressure_at(HOME.alt - position[2]) + noise(0, 1.5),
            self.frame.to_geo(*position + noise(0, 0.1, 3)), FLIP @ state["v"] + noise(0, 0.06, 3),
        )  # fmt: skip


def test_the_agent_flies_a_mission_in_rotorpys_physics(tmp_path):
    bird, simulator_port, port = Hummingbird(), free_port(), free_port()
    hil = {"simulator": f"udpin:127.0.0.1:{simulator_port}", "battery_volts": 12.3}
    config = {"version": 1, "links": [f"udpout:127.0.0.1:{port}"], "parameters": bird.data_sheet(), "hil": hil}
    (tmp_path / "agent.yaml").write_text(yaml.safe_dump(config))
    corners, stop = ((8, 0), (8, 8)), threading.Event()
    items = (
        MissionItem(Command.TAKEOFF, alt=4),
        *(waypoint(*each, 4, hold=1) for each in corners),
        MissionItem(Command.LAND),
    )
    with running([*GCS, "agent", tmp_path / "agent.yaml"]), Station() as station:
        station.connect(f"udpin:127.0.0.1:{port}")
        vehicle = station.wait_for_vehicle(120)
        simulator = threading.Thread(target=HilSimulator(simulator_port, bird.step).run, args=(stop,))
        simulator.start()
        try:
            report = vehicle.fly(Plan(items)).result(240)
        finally:
            stop.set()
            simulator.join()
    misses = [np.linalg.norm(np.array(bird.path) - (*corner, -4), axis=1).min() for corner in corners]
    print("misses:", misses)
    assert (report.succeeded, max(misses) < 0.5, bird.path[-1][2]) == (True, True, 0)
