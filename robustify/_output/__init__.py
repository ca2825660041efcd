"""What files, tables and figures share."""
