"""Methods that find a network, and what they share."""
