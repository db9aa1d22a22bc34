"""The simulator: one more kind of hardware, and the only place that knows the truth."""
