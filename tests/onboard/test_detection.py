import math

import cv2
import numpy as np
import pytest

from gcs.geometry.angles import euler_angles
from gcs.geometry.lens import Lens
from gcs.geometry.rotation import LEVEL, from_euler
from gcs.mission.landmarks import Kind
from gcs.onboard.hardware import View
from gcs.onboard.perception.markers import MarkerTuning, find_markers
from gcs.onboard.perception.pole_colours import PAIRS
from gcs.onboard.perception.poles import PoleTuning, find_poles
from gcs.sim.config import load_world
from tests.support.effort import share
from tests.support.rooms import aircraft_in, look, pixel_of, room_with, to_body

ARENA = load_world("arena")
CAMERAS = {"front_camera": ARENA.sensors.front_camera, "down_camera": ARENA.sensors.down_camera}
POLE = {"number": 2, "place": (0, 0)}  # red over green
QR = 4


def believed_attitude(aircraft):
    """The tilt is a little off, and the heading is nonsense."""
    roll, pitch, _ = euler_angles(*aircraft.truth.attitude)
    return np.array(from_euler(roll + 0.008, pitch - 0.008, 2.0))


def poles_seen(aircraft, position, angles=(0, 0, 0)):
    """Each one's misses, and the errors that it claims."""
    view, seen = look(aircraft, "front_camera", position, angles), {}
    places = {pole.drawn.number: pole.position for pole in aircraft.room.poles}
    for sighting, _ in find_poles(PoleTuning.new(), view, believed_attitude(aircraft)):
        assert (sighting.kind, sighting.age) == (Kind.POLE, view.age)
        x, y, z = to_body(aircraft) @ (places[sighting.number] - position)
        true = (math.hypot(x, y, z), math.atan2(y, x), math.atan2(-z, math.hypot(x, y)))
        seen[sighting.number] = np.array((np.subtract(sighting.values, true), sighting.errors))
    return seen


def markers_seen(aircraft, camera, position, angles=(0, 0, 0), **tuning):
    view, seen = look(aircraft, camera, position, angles), {}
    markers = {marker.drawn.number: marker for marker in aircraft.room.markers}
    for sighting, _ in find_markers(MarkerTuning.new(**tuning), view, believed_attitude(aircraft)):
        assert (sighting.kind, sighting.age) == (Kind.MARKER, view.age)
        marker, turn = markers[sighting.number], to_body(aircraft)
        centre = turn @ (marker.position - position)
        sight_axes = np.linalg.qr(centre[:, None], mode="complete")[0]
        sight_axes *= np.sign(centre @ sight_axes[:, 0])
        twist = cv2.Rodrigues((turn @ marker.axes).T @ cv2.Rodrigues(np.array(sighting.values[3:]))[0])[0]
        misses = np.append((sighting.values[:3] - centre) @ sight_axes, twist)
        seen[sighting.number] = np.array((misses, sighting.errors))
    return seen


def is_honest(seen):
    return all((np.abs(misses) < 4 * errors).all() for misses, errors in seen)


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))


def test_in_the_arena_sightings_are_unbiased_and_their_errors_honest():
    poles, markers, looks = [], [], 0
    for seed in range(100, 100 + share(18)):
        aircraft, random = aircraft_in(ARENA, seed), np.random.default_rng(seed)
        for marker in aircraft.room.markers:
            height, angles = random.uniform(1, 2.2), (*random.normal(0, 0.06, 2), random.uniform(-3.14, 3.14))
            position = marker.position + height * np.array((*random.uniform(-0.2, 0.2, 2), -1))
            aircraft.truth.rate[:], aircraft.truth.velocity[:] = random.normal(0, 0.3, 3), random.normal(0, 0.5, 3)
            poles += poles_seen(aircraft, position, angles).values()
            markers += markers_seen(aircraft, "down_camera", position, angles).values()
            looks += 1
    assert len(poles) > 0.7 * looks
    assert len(markers) > 0.95 * looks
    for seen, bias in ((poles, 0.02), (markers, 0.005)):
        misses, errors = np.swapaxes(seen, 0, 1)
        assert is_honest(seen)
        assert abs(np.median(misses[:, 0])) < bias
        assert rms(misses / errors).min() > 0.25
        assert rms(misses / errors).max() < 1.3


def test_every_pair_of_colours_gives_its_number():
    row = [{"number": number, "place": (7, 0.8 * (number - 6.5))} for number in PAIRS]
    aircraft = aircraft_in(room_with(CAMERAS, poles=row, height=4))
    seen = poles_seen(aircraft, (0, 0, -1.5))
    assert seen.keys() == PAIRS.keys()
    assert is_honest(seen.values())


def test_a_pole_that_the_frame_cuts():
    aircraft = aircraft_in(room_with(CAMERAS, poles=[POLE], height=5))
    for away, height, pitch, worst in ((3, 2, 0.2, 0.02), (3, 1, -0.2, 0.03), (4, 3.6, -0.4, 0.02), (1.5, 1.5, 0, 0.3)):
        misses, errors = poles_seen(aircraft, (-away, 0, -height), (0, pitch, 0))[2]
        assert is_honest([(misses, errors)])
        assert errors[0] < worst * away
    leaving = [poles_seen(aircraft, (-4, 0, -1.4), (0, 0, yaw)) for yaw in np.linspace(0.66, 0.74, share(24))]
    assert leaving[0]
    assert not leaving[-1]
    assert all(is_honest(seen.values()) for seen in leaving)


@pytest.mark.parametrize(("height", "colour"), [(0.9, None), (1.1, "blue"), (2.0, "green"), (3.5, "red")])
def test_a_pole_that_slips_behind_a_box(height, colour):
    box = {"corners": (-2.2, 0, -2, 2), "height": height, "colour": colour}
    aircraft = aircraft_in(room_with(CAMERAS, poles=[POLE], tables=[box], height=4))
    sweep = [poles_seen(aircraft, (-5, east, -1.4), (0.05, 0, 0.1)) for east in np.linspace(-0.4, 0.3, share(30))]
    assert sweep[0]
    assert all(is_honest(seen.values()) for seen in sweep)
    assert bool(sweep[-1]) == (height < 1.5)


@pytest.mark.parametrize("behind", [3, 5, 7])  # with the same top, the same foot, and the same colours upside down
def test_two_poles_in_line_make_no_third(behind):
    aircraft = aircraft_in(room_with(CAMERAS, poles=[POLE, {"number": behind, "place": (2, 0)}], height=4))
    sweep = [poles_seen(aircraft, (-4, east, -2)) for east in np.linspace(0, 1, share(24))]
    assert list(sweep[0]) == [2]
    assert len(sweep[-1]) == 2
    assert all(is_honest(seen.values()) for seen in sweep)


def test_coloured_boxes_are_not_poles():
    random = np.random.default_rng(0)
    corners, colours = random.uniform((2, -4), (8, 4), (30, 2)), ("red", "yellow", "green", "blue")
    boxes = [
        {"corners": (*at, *(at + random.uniform(0.15, 0.8, 2))), "height": at[0] / 3, "colour": colours[index % 4]}
        for index, at in enumerate(corners)
    ]
    aircraft = aircraft_in(room_with(CAMERAS, tables=boxes))
    for east in np.linspace(-3, 3, share(60)):
        view = look(aircraft, "front_camera", (0, east, -1))
        assert not find_poles(PoleTuning.new(), view, LEVEL)


def test_outlines_lie_on_what_was_found():
    aircraft = aircraft_in(room_with(CAMERAS, poles=[POLE], markers=[{"number": 7, "place": (-1.5, 1)}], height=4))
    view, floor = look(aircraft, "front_camera", (-4, 0, -1.5), (0, -0.1, 0)), aircraft.room.floor
    pole = [(0, east, floor - up) for east, up in ((-0.125, 3), (0.125, 3), (0.125, 0), (-0.125, 0))]
    marker = np.array((-1.5, 1, floor)) + 0.225 * np.array(((1, -1, 0), (1, 1, 0), (-1, 1, 0), (-1, -1, 0)))
    for find, tuning, corners, pixels in ((find_poles, PoleTuning, pole, 6), (find_markers, MarkerTuning, marker, 0.4)):
        (found,) = find(tuning.new(), view, aircraft.truth.attitude)
        true = np.array([pixel_of(aircraft, "front_camera", corner) for corner in corners])
        assert found.outline == pytest.approx(true, abs=pixels)


def test_a_marker_straight_below_at_every_quarter_turn_and_height():
    aircraft = aircraft_in(room_with(CAMERAS, markers=[{"number": 7, "place": (0, 0)}], height=6))
    for height in (0.4, 1, 2, 4):
        for quarter in range(4):
            seen = markers_seen(aircraft, "down_camera", (0, 0, -height), (0, 0, quarter * math.pi / 2))
            assert list(seen) == [7]
            assert is_honest(seen.values())


def test_a_far_marker_on_a_wall_admits_that_it_may_be_turned_the_other_way():
    hanging = {"number": 3, "place": (0, 0), "upright_at": 1.5}
    aircraft = aircraft_in(room_with(CAMERAS, walls=[(0, -3, 0, 3)], markers=[hanging]))
    near = markers_seen(aircraft, "front_camera", (-2, 0.5, -1.4))[3]
    sweep = [markers_seen(aircraft, "front_camera", (-9, east, -1.4)) for east in np.linspace(1.2, 2, share(18))]
    far = [seen[3] for seen in sweep if seen]
    assert len(far) > len(sweep) / 2
    assert is_honest([near, *far])
    assert near[1, 3] < 0.02
    assert np.median([errors[3] for _, errors in far]) > 0.2


def test_a_marker_that_slips_behind_a_box():
    box = {"corners": (-2, 0.5, 2, 2), "height": 1}
    aircraft = aircraft_in(
        room_with(CAMERAS, markers=[{"number": 7, "place": (0, 0), "heading_deg": 30}], tables=[box])
    )
    sweep = [markers_seen(aircraft, "down_camera", (0, east, -1.9)) for east in np.linspace(0.5, 0.9, share(45))]
    assert sweep[0]
    assert not sweep[-1]
    assert all(is_honest(seen.values()) for seen in sweep)


def test_qr_markers():
    markers = [{"number": 23, "place": (0, 0), "code": "qr"}, {"number": 4, "place": (0, 0.8), "code": "qr"}]
    sharp = ARENA.sensors.down_camera.model_copy(update={"size": (640, 480)})
    aircraft = aircraft_in(room_with({"down_camera": sharp}, markers=markers))
    yaws = np.linspace(0.3, 6, share(18))
    turn = [markers_seen(aircraft, "down_camera", (0, 0.4, -1.3), (0.05, -0.05, yaw), code=QR) for yaw in yaws]
    assert sum(seen.keys() == {4, 23} for seen in turn) > len(turn) / 2
    assert all(is_honest(seen.values()) for seen in turn)
    assert not markers_seen(aircraft, "down_camera", (0, 0.4, -1.3))


@pytest.mark.parametrize("shape", [(240, 320, 3), (240, 320), (4, 4, 3)])
def test_noise_and_darkness_hold_nothing(shape):
    for pixels in (np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8), np.zeros(shape, np.uint8)):
        view = View(pixels, Lens.of_view(shape[1], shape[0], 1.4), 0.0)
        assert not find_poles(PoleTuning.new(), view, LEVEL)
        assert not find_markers(MarkerTuning.new(), view, LEVEL)
        assert not find_markers(MarkerTuning.new(code=QR), view, LEVEL)
