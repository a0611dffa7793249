"""The built-in page, its JSON routes, and the server that carries them with `/metrics`."""
