"""The command line: one small module per command. Heavy imports wait until a command runs."""
