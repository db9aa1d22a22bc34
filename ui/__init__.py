"""The window. It reads the station's state on a timer and does no I/O of its own thread."""
