"""Plots, live and of logs."""
