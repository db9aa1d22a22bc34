"""Landing on a raised surface."""

import pytest

from gcs.geometry.vector import Vec3
from gcs.mavlink.perch import Mode
from gcs.mavlink.workshop import Fault
from gcs.onboard.guidance.ground import GroundDetector
from gcs.onboard.guidance.touchdown import Touchdown, TouchdownSettings
from gcs.onboard.model import VehicleModel
from gcs.onboard.signals import State, Wrench
from gcs.sim.config import Room, Wind
from tests.support.effort import variant

ROOF = Room(tables=[{"corners": (3, -3, 9, 3), "height": 6}])


def over_the_roof(flight, airframe="quad", law=0):
    flown = flight("windy", airframe, room=ROOF)
    flown.agent.parameters.set_all({"CTL_POSITION": law, "NAV_RADIUS": 1})
    flown.hovering(8.5).commander.go_to(flown.commander.pilot.home + Vec3(6, 0, -8.5))
    flown.until(lambda: not flown.commander.busy)
    return flown


def first_contact(flown):
    """Its time and speed."""
    speed = 0.0
    while not flown.truth.touching:
        assert flown.commander.pilot.touchdown.detected_at is None
        speed = flown.truth.velocity[2]
        flown.agent.step()
    return flown.aircraft.time, speed


def test_the_sum_forgets_jolts_and_adds_up_a_lasting_push():
    touchdown = Touchdown(TouchdownSettings.new())
    assert not any(touchdown.weigh(support, 0.04) for support in [2.9] * 500 + [9, 9, 0, 0, 0, 0, 0] * 50)
    assert [touchdown.weigh(9, 0.04) for _ in range(4)] == [False, False, False, True]


@pytest.mark.parametrize(
    ("felt", "torque", "support"),
    [((0, 0, -9.8), 0, 7.8), ((6.3, 0, -7.5), 0, 5.5), ((0, 0, -9.8), 1.47, 0), ((0, 0, -2), 0, 0)],
    ids=["standing", "on two feet", "lifted by its own torque", "falling"],
)
def test_support_is_what_the_rotors_do_not_explain(felt, torque, support):
    wrench = Wrench.new(thrust=2, torque=(torque, 0, 0))
    ground = GroundDetector(State.new(specific_force=felt), wrench, VehicleModel.new(mass=1))
    for _ in range(25):
        ground.update(0.04)
    assert ground.support == pytest.approx(support, abs=0.05)


@pytest.mark.parametrize(("airframe", "law"), [("quad", 0), variant("quad-x", 1), ("hexa", 2)])
def test_it_lands_softly_on_a_roof_and_knows_at_once(flight, airframe, law):
    flown = over_the_roof(flight, airframe, law)
    touchdown = flown.commander.pilot.touchdown
    flown.commander.land(gently=True)
    contact, speed = first_contact(flown)
    flown.until(lambda: not flown.commander.armed, 2)
    assert (speed < 0.75, flown.truth.raised) == (True, pytest.approx(6))
    assert 0 < touchdown.detected_at - contact < 0.6
    assert touchdown.evidence > touchdown.settings.threshold


@pytest.mark.parametrize("law", [variant(0), variant(1), 2])
def test_it_takes_off_again_without_disarming(flight, law):
    flown = over_the_roof(flight, law=law)
    pilot, stood = flown.commander.pilot, []

    def visit():
        for _ in range(2):
            yield from pilot.land(gently=True)
            yield from pilot.wait(2)
            stood.append((flown.truth.touching, pilot.near_ground))
            yield from pilot.take_off(pilot.home.z - 7)

    flown.commander._begin(Mode.GUIDED, visit())
    flown.until(lambda: not flown.commander.busy, 40)
    assert stood == [(True, True)] * 2
    assert (flown.truth.position[2], pilot.near_ground) == (pytest.approx(-7, abs=0.5), False)
    assert flown.said == ["Armed"]


def test_a_hold_just_above_the_roof_climbs_clear(flight):
    flown = over_the_roof(flight)
    flown.commander.land(gently=True)
    flown.until(lambda: flown.truth.position[2] > -6.25)
    flown.commander.hold()
    flown.run(4)
    assert (flown.commander.armed, flown.truth.position[2] < -6.6) == (True, True)


@pytest.mark.parametrize(("law", "draught"), [(0, -6), variant(1, -6), (2, -6), variant(2, 6)])
def test_a_fast_descent_through_a_draught_on_a_weak_battery_is_no_touchdown(flight, law, draught):
    flown = flight(wind=Wind(speed=7, gusts=2), model_error=0.25)
    flown.agent.parameters.set_all({"CTL_POSITION": law, "LAND_CUSUM": 1, "NAV_CLIMB": 4, "NAV_DESCENT": 4})
    touchdown = flown.hovering(15).commander.pilot.touchdown
    flown.aircraft.faults.inject(Fault.BATTERY_WEAK)
    flown.commander.land()
    flown.until(lambda: flown.truth.position[2] > -5)
    flown.aircraft._plant.air.gust[2] = draught
    evidence = flown.track(lambda: touchdown.evidence, lambda: flown.truth.position[2] > -0.05)
    assert max(evidence) < touchdown.settings.threshold / 2
    contact, _ = first_contact(flown)
    flown.until(lambda: not flown.commander.armed, 2)
    assert 0 < touchdown.detected_at - contact < 1
