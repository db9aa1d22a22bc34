"""From sensor samples to the vehicle's state."""
