"""The user's own table of distances, joined to the demand and the sites.

`joining` is the way through. `layout` finds whether the table is long or wide and which side is which,
`matching` finds the point that each of its labels stands for, and `pairs` reads the values.
"""
