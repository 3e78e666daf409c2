"""What all methods share: the graph, paths, a heap and SIMD. Start with `engine`, then `graph`."""
