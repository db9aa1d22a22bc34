"""Trying gains in flight, and taking back those that fail."""
