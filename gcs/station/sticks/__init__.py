"""Flying by gamepad or keyboard."""
