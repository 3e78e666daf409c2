"""The index: a customizable contraction hierarchy (CCH), with a metric for each capacity level.

Start with `index`. It is built by `ordering`, `contraction`, `bands` and `customization`. A `query`
runs `elimination_tree`, `up_down_path` and `unpacking`, and `a_star` for what those leave open.
"""
