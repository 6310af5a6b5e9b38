"""Where chains start, and which modes they must cover. Start reading at `points.choose_start`."""
