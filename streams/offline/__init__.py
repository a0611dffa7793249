"""Work on files with no server and no lasting state: checking, comparing and calibrating."""
