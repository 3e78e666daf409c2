"""The paper's methods for sparse and planar networks. Start with `decomposition`."""
