"""What happened in a flight, whichever format its log has. Start at `log.open_log`."""
