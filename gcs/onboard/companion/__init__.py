"""The agent beside ArduCopter or PX4: it estimates and steers, and the autopilot keeps the vehicle upright."""
