"""Turns scans and pictures into measurements. It does no I/O and reads no clock."""
