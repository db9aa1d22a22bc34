"""The moving map."""
