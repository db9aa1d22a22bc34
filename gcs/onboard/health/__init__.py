"""Finds failed sensors and motors. docs/safety.md has the responses."""
