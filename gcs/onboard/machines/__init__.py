"""The real machines that the agent runs on, as `gcs agent` sets them up."""
