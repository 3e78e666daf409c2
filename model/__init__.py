"""What every other folder speaks of. Internal: use the names in `quickroute`.

Start with `network` and `route`. `units` reads and writes quantities, the settings name the
servers, and `api` has the service's requests and answers.
"""
