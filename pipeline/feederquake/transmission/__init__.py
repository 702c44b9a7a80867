"""Whether the transmission grid still supplies each bus, and how it recovers."""
