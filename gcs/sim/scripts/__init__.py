"""What each scenario does, as an operator would order it."""
