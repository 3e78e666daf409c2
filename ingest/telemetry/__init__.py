"""What a network really carries, from Prometheus. Start with `snapshot`, then `reading`.

`source` describes a server, `presets` holds the PromQL, `prometheus_api` asks it, and `matching`
ties its series to links. `forecast` turns past load into future load, less what `own_traffic` finds
to be ours. `state` keeps the last good values, `damping` decides which of them are real changes,
and `overlay` lays them over a network.
"""
