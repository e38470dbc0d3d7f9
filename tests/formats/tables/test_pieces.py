"""The pieces of a large table are read just as Python reads each one."""

import random

import numpy as np
import pytest

from trigpoint.formats.tables import pieces as module


def pieces(texts):
    ends = np.cumsum([len(text.encode()) + 1 for text in texts]) - 1
    return module.Pieces(" ".join(texts).encode()), np.r_[0, ends[:-1] + 1], ends


def test_numbers_are_those_of_float_to_the_last_bit():
    chance = random.Random(1)
    texts = [
        f"{chance.uniform(-1, 1) * 10 ** chance.randrange(8):.{chance.randrange(9)}f}" for _ in range(5000)
    ]
    texts += ["-0.000", "007", "5.", ".5", "99999999999.9999", "-0.000123456789012345"]
    text, starts, ends = pieces(texts)
    assert text.numbers(starts, ends).tobytes() == np.array(list(map(float, texts))).tobytes()
    others = [
        "",
        "-",
        ".",
        "1.2.3",
        "1-2",
        "--1",
        "+1",
        "1e5",
        "1,5",
        "1_0",
        "nan",
        "٣",
        "100000000000",
        "1" * 40,
    ]
    text, starts, ends = pieces([*others, "0.12345678901234567"])
    assert np.isnan(text.numbers(starts, ends)).all()


@pytest.mark.parametrize("mixer", [module._MIXER, np.uint64(0)])
def test_names_are_told_apart_even_where_their_keys_are_equal(mixer, monkeypatch):
    monkeypatch.setattr(module, "_MIXER", mixer)
    chance = random.Random(2)
    texts = ["".join(chance.choices("aé", k=chance.choice((1, 4, 5, 9, 12)))) for _ in range(3000)]
    text, starts, ends = pieces(texts)
    first, code = text.distinct(starts, ends)
    names = text.texts(starts[first], ends[first])
    assert names == list(dict.fromkeys(texts))
    assert [names[each] for each in code] == texts
