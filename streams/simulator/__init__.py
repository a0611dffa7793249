"""A simulated network of photometers, with clouds and instruments that go wrong."""
