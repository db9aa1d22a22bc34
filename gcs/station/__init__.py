"""The ground end, and Perch's Python API. docs/api.md lists what is public."""

from gcs.station.flight import FlightReport
from gcs.station.jobs import Job
from gcs.station.station import Station
from gcs.station.vehicle import Vehicle

__all__ = ["FlightReport", "Job", "Station", "Vehicle"]
