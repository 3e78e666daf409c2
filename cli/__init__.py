"""The commands, and the launcher behind `up`. Internal: the flags are the interface."""
