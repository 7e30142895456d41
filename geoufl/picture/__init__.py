"""A plan as a picture for a slide, drawn by Matplotlib with no browser, network or display."""
