"""Puts the agent on a vehicle's computer."""
