"""The agent's MAVLink face."""
