"""Work that runs the simulator to answer a question."""
