"""The user's own table of distances, joined to the demand and the sites.

`joining` is the way through. `finding` picks the table and has `wide` or `long` give its `layout`, with the
help of `words`. `given_points` joins an input to the labels by `matching`, or `own_points` makes one of them.
`values` reads the cells, with their `units`, `doubts` warns of odd ones, and `pairs` puts them in order.
`supply` takes the same steps for the table between suppliers and sites.
"""
