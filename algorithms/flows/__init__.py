"""One transfer over several paths, `paced` or at `full_rate`. Start with `splitting`."""
