"""The revenue that a transmission company loses to outages."""
