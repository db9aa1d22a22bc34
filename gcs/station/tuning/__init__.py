"""Watching a loop at work, and trying it with test signals."""
