"""Effort, outage odds and restoration, given the damage."""
