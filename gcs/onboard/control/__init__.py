"""From state and reference to motor commands."""
