"""What almucantars and principal planes share. Arrays hold one scan a row, and no row depends on another."""
