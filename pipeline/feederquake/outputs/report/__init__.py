"""Reports: one HTML file each, that works offline and prints well."""
