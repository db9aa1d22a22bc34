"""MAVLink framing, links, and both ends of the command, mission and parameter protocols."""
