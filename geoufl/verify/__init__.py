"""Check a saved plan from its inputs, with no code of the solvers or of their distances.

`folder` is the way through. `question` reads the inputs again and `distances` measures them; `claims` works
out the constraints, the cost and the bound; `files` holds each exported table against the result.
"""
