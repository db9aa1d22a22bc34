"""The 3D pose view."""
