"""Other photometers' files, which are recognised only to be refused by name."""
