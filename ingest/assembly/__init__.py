"""From a draft to a network: statuses, units, estimates, ids, checks. Start with `assembler`."""
