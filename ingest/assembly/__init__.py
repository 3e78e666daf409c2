"""From a draft to a network: units, estimates, ids and the report. Start with `assembler`."""
