"""Airframes, worlds, example missions and the theme."""
