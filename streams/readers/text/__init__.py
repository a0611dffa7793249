"""What all text formats share: encodings, lines, cells, dates, and the way from one table to the next."""
