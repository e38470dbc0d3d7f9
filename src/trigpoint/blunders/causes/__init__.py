"""Each kind of field mistake is one record: a subclass of `mistake.Mistake`. `catalogue` lists them."""
