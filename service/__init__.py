"""What the API and the workers both do. Start with `questions`, then `routers`.

`dispatch` sends tasks. Plans are `planning`, `plan_editing` and `webhooks`, and syncs `syncing`.
"""
