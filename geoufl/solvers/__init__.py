"""Arrays in, a Solution out. Nothing here knows any geography."""
