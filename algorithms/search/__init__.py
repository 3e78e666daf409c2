"""Methods with no index. Start with the paper's `baselines`; `bidirectional` is the fast one."""
