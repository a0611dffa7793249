"""Takes the input topics through today's rules again."""
