"""Helpers that any package may use. They are private, and each module imports only what it needs."""
