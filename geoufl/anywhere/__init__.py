"""Sites that may stand at any place on the sphere, and a bound that holds for every such place."""
