"""What an estimator, a controller or a kind of hardware from another package is built on. See docs/plugins.md."""

from gcs.geometry.geodesy import GeoPoint, LocalFrame
from gcs.kernels import Array, Record, kernel
from gcs.onboard.control.interface import Controller
from gcs.onboard.control.selection import NestedSaturationController
from gcs.onboard.estimation.interface import Estimator
from gcs.onboard.estimation.navigation import NavigationEstimator
from gcs.onboard.hardware import (
    PERIOD,
    BatteryReading,
    GpsFix,
    Hardware,
    Imu,
    MagneticField,
    Pose,
    Pressure,
    RotorSpeeds,
    Samples,
)
from gcs.onboard.model import VehicleModel
from gcs.onboard.parameters import tunable
from gcs.onboard.signals import Reference, State, Wrench

__all__ = [
    "PERIOD", "Array", "BatteryReading", "Controller", "Estimator", "GeoPoint", "GpsFix", "Hardware", "Imu",
    "LocalFrame", "MagneticField", "NavigationEstimator", "NestedSaturationController", "Pose", "Pressure", "Record",
    "Reference", "RotorSpeeds", "Samples", "State", "VehicleModel", "Wrench", "kernel", "tunable",
]  # fmt: skip
