"""Jobs, plans, syncs, tokens and the webhook outbox, a module each. Start with `jobs`."""
