"""Evidence that the papers lack."""
