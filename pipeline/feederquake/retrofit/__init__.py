"""What to buy with a given budget (Oboudi and Mohammadi 2024)."""
