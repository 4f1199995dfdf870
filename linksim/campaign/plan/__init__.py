"""From a campaign file or Python arguments to a checked plan."""
