"""The Indoor page."""
