"""Finding what went wrong in the field: every kind of mistake competes on one scale.

`suspects` leads. `mistakes` and `slips` are what can go wrong, `search` the scale, `neighbourhoods` keeps the search
local, `gross` deals with errors too large to linearise, `inquiry` runs them, `decision` says what may be rejected,
and `telling` tells the surveyor.
"""
