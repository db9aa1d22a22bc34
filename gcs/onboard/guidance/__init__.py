"""From orders and missions to a smooth reference."""
