"""The Tune page: gains, parameters, and filters fitted to logs."""
