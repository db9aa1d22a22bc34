"""Many simulated flights, judged and summed up."""
