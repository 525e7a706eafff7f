"""What the studies that propose changes share."""
