import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gcs.errors import InputError
from gcs.geometry.earth import GRAVITY
from gcs.geometry.rotation import LEVEL, from_euler, tilt
from gcs.onboard.hardware import GpsFix, MagneticField, Pressure
from gcs.sim.aircraft import SimulatedAircraft
from gcs.sim.config import Wind, load_airframe, load_world
from gcs.sim.scenarios import run_scenario
from gcs.sim.simulation import Simulation
from gcs.storage import resource
from tests.support.effort import seeds

QUAD = load_airframe("quad")
QUAD_TEXT = resource("airframes", "quad.yaml").read_text("utf-8")


def aircraft(height=0.0, wind=Wind(), seed=0, drag=True, **rotors):  # noqa: B008
    rotors = QUAD.rotors.model_copy(update={"mismatch": 0, **({} if drag else {"drag": 0, "flapping": 0}), **rotors})
    airframe = QUAD.model_copy(update={"rotors": rotors, **({} if drag else {"drag_area": 0})})
    made = SimulatedAircraft(
        airframe, load_world("field").model_copy(update={"wind": wind}), np.random.default_rng(seed)
    )
    made.hold((0, 0, -height), LEVEL)
    made.release()
    return made


def run(made, seconds, throttles=0.0, take=lambda samples: None):
    made.write(np.broadcast_to(throttles, 4))
    return [take(made.read()) for _ in range(round(seconds * 250))]


def spun_up(made, throttles):
    made.truth.held = True
    run(made, 1, throttles)
    made.release()
    return made


def test_free_fall():
    made = aircraft(100, drag=False)
    run(made, 2)
    assert made.truth.position[2] == pytest.approx(-100 + GRAVITY * 2, abs=0.03)
    assert made.truth.specific_force == pytest.approx(0)


def test_body_drag_sets_the_terminal_speed():
    made = aircraft(2000)
    run(made, 20)
    assert made.truth.velocity[2] == pytest.approx(math.sqrt(2 * 1.15 * GRAVITY / (1.225 * 0.03)), rel=0.01)


def test_a_tumbling_body_keeps_its_angular_momentum():
    made = aircraft(1000, drag=False)
    made.truth.rate[:] = (1, 0.5, 2)

    def momentum():
        return Rotation.from_quat(made.truth.attitude, scalar_first=True).apply(made.truth.rate * QUAD.inertia)

    before = momentum()
    run(made, 3)
    assert momentum() == pytest.approx(before, abs=5e-4)


def test_motor_lag():
    made = aircraft(100)
    made.truth.held = True
    speeds = run(made, 1, 0.3, lambda _: made.truth.rotor_speeds[0])
    assert speeds[9] / speeds[-1] == pytest.approx(1 - 1 / math.e, abs=0.02)  # 40 ms


@pytest.mark.parametrize(("faster", "signs"), [([0], (0, 1, 1)), ([1], (-1, 0, -1)), ([0, 2], (0, 0, 1))])
def test_each_rotor_turns_the_body_the_right_way(faster, signs):
    made = spun_up(aircraft(100, drag=False), [0.55 if index in faster else 0.5 for index in range(4)])
    made.read()
    assert tuple(np.sign(made.truth.rate.round(4))) == signs


def test_unbalanced_rotors_precess():
    made = spun_up(aircraft(100, drag=False), [0.6, 0.3, 0.6, 0.3])
    made.truth.rate[0] = 1.0
    speeds = made.truth.rotor_speeds
    made.read()
    assert made.truth.rate[1] / 0.004 == pytest.approx(4e-5 * 2 * (speeds[1] - speeds[0]) / 0.017, rel=0.05)


def test_ground_effect():
    near, far = (spun_up(aircraft(height), 0.5) for height in (0.01, 10))
    near.read(), far.read()
    assert near.truth.specific_force[2] / far.truth.specific_force[2] == pytest.approx(
        1 / (1 - (0.127 / 0.6) ** 2), abs=2e-3
    )


def test_rotor_drag_opposes_the_airspeed():
    made = spun_up(aircraft(100, Wind(speed=1, from_deg=0)), 0.55)
    made.read()
    rotor_drag = 1.8e-4 * made.truth.rotor_speeds.sum()
    assert made.truth.specific_force[0] == pytest.approx(-(rotor_drag + 0.5 * 1.225 * 0.03) / 1.15, rel=0.02)


@pytest.mark.parametrize(("roll", "rests_at"), [(0.3, 0), (3.0, math.pi)])
def test_a_dropped_airframe_comes_to_rest(roll, rests_at):
    made = aircraft()
    made.hold((0, 0, -0.5), from_euler(roll, 0.0, 0.0))
    made.release()
    run(made, 3)
    assert tilt(made.truth.attitude) == pytest.approx(rests_at, abs=0.01)
    assert np.linalg.norm(made.truth.velocity) < 1e-3


def test_the_battery_sags_and_drains():
    made = aircraft(100)
    resting = made.truth.volts
    spun_up(made, 0.55).truth.held = True
    assert resting - made.truth.volts == pytest.approx(0.035 * made.truth.amps, abs=0.03)
    amps = run(made, 30, 0.55, lambda _: made.truth.amps)
    assert 1 - made.truth.charge == pytest.approx(np.mean(amps) * 31 / 3600 / 2.65, rel=0.02)


def test_the_windy_world_has_the_stated_wind():
    made = aircraft(wind=load_world("windy").wind)
    air = made._plant.air
    winds = np.array(run(made, 400, take=lambda _: air.steady + air.gust))
    assert np.linalg.norm(winds.mean(axis=0)) == pytest.approx(5, abs=0.4)
    assert winds.std(axis=0) == pytest.approx((1.5, 1.5, 0.75), rel=0.2)


def test_sensor_rates():
    kinds = [type(each) for arrivals in run(aircraft(), 10.2, take=lambda s: s.arrivals) for each in arrivals]
    assert [kinds.count(kind) for kind in (GpsFix, Pressure, MagneticField)] == pytest.approx([50, 255, 510], abs=1)


def test_gps_is_late():
    made = aircraft(1000, drag=False)
    rows = run(
        made, 5, take=lambda s: [made.truth.velocity[2] - f.velocity[2] for f in s.arrivals if type(f) is GpsFix]
    )
    assert np.mean([lag for row in rows for lag in row]) / GRAVITY == pytest.approx(0.2, abs=0.005)


def test_gps_wanders_by_the_stated_amount():
    made = aircraft()
    errors = np.array([made.frame.to_local(made.sensors["gps"].measure(0).position) for _ in range(40_000)])
    assert errors.std(axis=0) == pytest.approx((0.3, 0.3, 0.6), rel=0.12)
    assert np.corrcoef(errors[:-5, 0], errors[5:, 0])[0, 1] > 0.85


def test_the_imu_has_bias_noise_and_vibration():
    made = aircraft(10)
    made.truth.held = True
    still = np.array(run(made, 4, take=lambda s: s.imu.gyro.copy()))
    shaken = np.array(run(made, 2, 0.55, lambda s: s.imu.accel.copy())[250:])
    assert still.std(axis=0) == pytest.approx([0.004] * 3, rel=0.1)
    assert np.linalg.norm(still.mean(axis=0)) > 0.002
    assert np.linalg.norm(shaken.std(axis=0)) > 0.3


def test_the_agent_is_ten_per_cent_wrong_either_way():
    agents = [Simulation(QUAD, load_world("field"), seed).agent for seed in range(8)]
    assert {round(agent.parameters["FRAME_MASS"] / 1.15, 6) for agent in agents} == {0.9, 1.1}
    assert {round(agent.parameters["FRAME_IZZ"] / 0.032, 6) for agent in agents} == {0.9, 1.1}


def test_a_seed_repeats_exactly_and_another_differs():
    first, again, other = (run_scenario("upside-down", seed).rows for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other, atol=0.01)


@pytest.mark.parametrize("seed", seeds(10))
def test_gps_hover(seed):
    flown = run_scenario("gps-hover", seed)
    assert flown.column("t")[-1] == pytest.approx(60)
    assert flown.column("true_d")[-1] == pytest.approx(-5, abs=0.8)
    assert flown.worst_error("ned") < 1.5


@pytest.mark.parametrize("seed", seeds(10))
def test_mocap_square(seed):
    flown = run_scenario("mocap-square", seed)
    assert (np.ptp(flown.column("ref_n")), np.ptp(flown.column("ref_e"))) == pytest.approx((2, 2), abs=0.03)
    assert np.hypot(flown.column("ref_vn"), flown.column("ref_ve")).max() == pytest.approx(0.5, abs=0.01)
    assert flown.worst_error("ne") < 0.10
    assert flown.worst_error("d") < 0.05


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass: 1.15", "mass: -1", "mass: Input should be greater than 0"),
        ("mass: 1.15", "mass: 1,15", "mass: Input should be a valid number"),
        ("mass: 1.15", "mass: .nan", "mass: Input should be a finite number"),
        ("mass: 1.15", "mass: 1.15\nmass: 2", "line 6: 'mass' is given twice"),
        ("  lag:", "  lags:", "rotors.lag: Field required"),
        ("  lag:", "\tlag:", "line 14"),
        ("version: 1", "version: 2", "version"),
        (QUAD_TEXT, "[" * 5000, "not usable YAML"),
        (QUAD_TEXT, "", "top level"),
    ],
    ids=range(9),
)
def test_a_bad_airframe_file_is_explained(tmp_path, old, new, message):
    path = tmp_path / "mine.yaml"
    path.write_text(QUAD_TEXT.replace(old, new), "utf-16")
    with pytest.raises(InputError, match=f"mine.yaml: {message}"):
        load_airframe(str(path))
