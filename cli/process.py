"""What a command may assume of the process that it runs in."""


class Process:
    is_ours = False
    """Whether it ends with the command, as it does unless a program has called `main`."""
