"""History, through the same core as the agents."""
