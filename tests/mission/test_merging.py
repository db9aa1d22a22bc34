from dataclasses import replace

import pytest

from gcs.geometry.geodesy import GeoPoint
from gcs.mission import Fence, Plan
from gcs.mission.merging import merged
from tests.support.plans import FIELD, RETURN, at, box, circle, rally, takeoff, whole_plan

MISSION = Plan((takeoff(), at(20, 0), RETURN), FIELD.origin)
FENCE = Plan(fence=Fence((box(-40, -40, 90, 90),)))


def test_zones_and_rally_points_are_added_once():
    plan = merged(whole_plan(), Plan(fence=Fence((*FENCE.fence.zones, circle(0, 70, 5))), rally=(rally(-20, -20, 12),)))
    assert plan.fence == Fence((*whole_plan().fence.zones, circle(0, 70, 5)), ceiling=40)
    assert (plan.rally, plan.spans) == ((rally(-20, -20, 12),), whole_plan().spans)


def test_the_fence_may_come_before_the_mission():
    blank = merged(Plan((takeoff(), RETURN), GeoPoint(-35, 149)), FENCE)
    assert FIELD.to_local(blank.home)[:2] == pytest.approx((25, 25), abs=0.1)
    assert merged(blank, MISSION) == merged(MISSION, FENCE) == replace(MISSION, fence=FENCE.fence)


def test_what_is_a_plan_of_its_own_is_not_merged():
    assert merged(MISSION, whole_plan()) is None
    assert merged(whole_plan(), MISSION) is None
    assert merged(replace(MISSION, indoor=True), FENCE) is None
    assert merged(FENCE, replace(MISSION, home=GeoPoint(-35, 149))) is None
