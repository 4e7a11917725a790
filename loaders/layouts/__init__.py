"""What a table means. Each layout is a named rule that accounts for every column, or declines."""
