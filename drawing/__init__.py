"""What people look at: maps, SVG plots, and text for the terminal. Start with `placement`."""
