"""Perch: a ground control station for multirotors, and the onboard agent it deploys."""

__version__ = "0.1.0"
