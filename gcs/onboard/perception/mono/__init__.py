"""Keyframe monocular SLAM. See docs/monocular.md."""

from gcs.onboard.perception.mono.slam import MapPicture, MonoSlam, Status, warm_up
from gcs.onboard.perception.mono.tuning import MonoTuning

__all__ = ["MapPicture", "MonoSlam", "MonoTuning", "Status", "warm_up"]
