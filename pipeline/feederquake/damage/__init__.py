"""Repairs and damage states, given the hazard."""
