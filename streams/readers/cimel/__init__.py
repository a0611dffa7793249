"""The Cimel CE318's own files: K7, and the ASCII exports of its software."""
