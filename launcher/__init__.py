"""What `quickroute up` needs to start and watch every server and role. Start with `deployment`."""
