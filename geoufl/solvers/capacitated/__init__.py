"""The search for problems with capacity: a knapsack bound, transport problems, and whole links."""

from geoufl.solvers.capacitated.rounds import search

__all__ = ["search"]
