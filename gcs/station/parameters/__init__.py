"""A vehicle's parameters, their descriptions, and the memory of how they were changed."""

from gcs.station.parameters.manager import Parameters

__all__ = ["Parameters"]
