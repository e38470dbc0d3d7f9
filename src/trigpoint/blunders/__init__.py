"""Finding what went wrong in the field: every kind of mistake competes on one scale.

`suspects` leads. `causes` has a record for each kind of mistake, and `limits` every threshold. `cutting` splits the
job into `patch`es, in each of which `search` scores by adjusting what `linear` and `restarts` propose. `cases` compares
the explanations, `mending` acts on them, and `telling` tells the surveyor.
"""
