"""Each view reads what its address names, and fills its template."""
