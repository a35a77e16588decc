"""From measured curves to a model's parameters."""
