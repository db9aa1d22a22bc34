"""The Remote page."""
