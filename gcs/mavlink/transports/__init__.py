"""Byte pipes: UDP, TCP and serial."""
