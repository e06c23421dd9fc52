"""Fuzzes one reader: `python -m tests.hostile.fuzz NAME [libFuzzer's flags]`, or `make fuzz`.

An input that breaks it is written to findings/, where the test suite replays it from then on.
"""

import random
import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris

with atheris.instrument_imports(include=["gateway", "tarfile"]):
    from tests.hostile.readers import READERS

WORDS = re.compile(rb"[\w.*^<-]+|\[[^][]*\]|\{[^{}]*\}")
ODD = [b"[]", b"{}", b"null", b"''", b"-1", b"1e999", b"true", b"id", b"a" * 70, b'"\\0"', b'"{"']


def mutate(data, most, seed):
    """Random bytes mostly break YAML's syntax, so every other mutation swaps a whole value."""
    chance, words = random.Random(seed), list(WORDS.finditer(data))
    if seed % 2 or not words:
        return atheris.Mutate(data, most)
    start, end = chance.choice(words).span()
    word = chance.choice([chance.choice(ODD), chance.choice(words)[0]])
    return (data[:start] + word + data[end:])[:most]


if __name__ == "__main__":
    program, name, *flags = sys.argv
    [reader] = (each for each in READERS if each.__name__ == name)
    findings = Path(__file__).parent / "findings"
    with TemporaryDirectory() as corpus:
        for number, seed in enumerate(READERS[reader]):
            Path(corpus, str(number)).write_bytes(seed)
        options = [f"-artifact_prefix={findings}/{name}-", "-timeout=10", "-verbosity=0"]
        options += ["-print_final_stats=1", "-len_control=0", *flags]
        own = {"custom_mutator": mutate} if name == "manifest" else {}
        atheris.Setup([program, corpus, *options], reader, **own)
        atheris.Fuzz()
