"""What each kind of device can offer to an event, and how it keeps an award."""
