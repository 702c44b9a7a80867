"""Read files and clean what is in them."""
