"""The `quickroute` command. Start with `app`, which finds the rest in `commands`."""
