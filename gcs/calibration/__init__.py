"""Sensor calibrations and their quality: arrays in, a result out. FRD body; errors are fractions, not percent.

Only `files` and `images` do any I/O.
"""
