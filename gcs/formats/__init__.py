"""What the readers of tables, JSON and XML share."""
