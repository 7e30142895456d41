"""Roads: from a map to a routable network, stops on it, and searches over it."""
