"""The background roles. Start with `tasks`; `relay` and `beat` send them, and `roles` runs each."""
