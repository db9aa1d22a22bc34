"""The way back when the gate goes on refusing a landmark.

False sightings disagree with each other. Refusals that agree mean that either the landmark or the vehicle is not where
the filter believes, and the other landmarks in view say which.
"""

import math

import numpy as np

from gcs.onboard.estimation.landmarks.belief import Belief, Entry
from gcs.onboard.estimation.landmarks.sight import Sight
from gcs.onboard.estimation.landmarks.steps import POSE, YAW

_AGREEMENT = 0.25  # of the disputed distance, which the vehicle's own motion changes from one sighting to the next
_NOISE_MARGIN = 3.0  # σ
_PINNING_VALUES = 6  # a marker or two points leave the pose no freedom
_FITTING_STEPS = 5
_MOST_YAW_DOUBT = 1.0  # rad
_TURN_ARM = 2.0  # m; a turn counts as the jump that it gives to things this far away


def note_refusal(belief: Belief, entry: Entry, sight: Sight) -> None:
    _, slope, residual, noise = sight.linearise(belief, entry)
    to_shift = np.linalg.pinv(slope[:, :3])
    rival = sight.place(belief)[0] - belief.position(entry) if sight.is_whole else -to_shift @ residual
    scatter = math.sqrt(np.trace(to_shift @ noise @ to_shift.T))
    if not entry.disputes or math.dist(rival, entry.rival) > _AGREEMENT * math.hypot(*rival) + _NOISE_MARGIN * scatter:
        entry.disputes, entry.disputed = 0, belief.counts.sightings
    entry.disputes, entry.rival = entry.disputes + 1, rival


def is_vehicle_lost(belief: Belief, entry: Entry, patience: int) -> bool:
    """Otherwise the landmark is at fault."""
    if entry.size and entry.hits < patience:
        return False
    roster = belief.roster
    # One that was entered since this one last fitted may have been placed by a vehicle that was already lost.
    witnesses = (roster["accepted"] > entry.disputed) & (roster["entered"] <= entry.accepted)
    support = int(roster["pinned"][witnesses].sum())
    return support == 0 if entry.size else support < _PINNING_VALUES


def relocate(belief: Belief, entry: Entry, sight: Sight, limit: float, most_jump: float) -> bool:
    """Moves the vehicle to fit the sighting, and doubts its pose by as much. False if no near pose fits."""
    pose, covariance = belief.state[:POSE], belief.covariance[:POSE, :POSE]
    before, covariance_before = pose.copy(), covariance.copy()
    reach = max(math.dist(belief.position(entry), pose[:3]), 1.0)
    units = np.array((1.0, 1.0, 1.0, 1 / reach))
    for _ in range(_FITTING_STEPS):
        _, slope, residual, noise = sight.linearise(belief, entry)
        weights = 1 / np.sqrt(noise.diagonal())
        pose += units * np.linalg.lstsq(slope[:, :POSE] * units * weights[:, None], residual * weights, rcond=None)[0]
    moved = math.hypot(*(pose - before) / units)
    covariance += np.diag((moved, moved, moved, min(moved * units[YAW], _MOST_YAW_DOUBT))) ** 2
    jump = math.hypot(*(pose - before) * (1.0, 1.0, 1.0, _TURN_ARM))
    if jump <= most_jump and belief.whiten(sight.linearise(belief, entry)) <= limit:
        belief.counts.relocations += 1
        belief.roster["disputes"] = 0
        return True
    pose[:], covariance[:] = before, covariance_before
    return False
