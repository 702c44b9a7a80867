"""The shaking and ground failure that the network meets."""
