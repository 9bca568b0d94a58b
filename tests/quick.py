"""For a build that one test uses once: optimising it would take ten times as long as the run."""

from unittest.mock import patch

import polhode
from fsw.codegen import compiler


def _load_unoptimised(sources, main, *_tuning):
    return compiler.load_library(sources, main, "-O0")


def run_unoptimised(*arguments, **keywords):
    """`polhode.run`, with the flight code compiled without optimisation. The plant's build is still shared."""
    with patch("fsw.executive.native.load_library", _load_unoptimised):
        return polhode.run(*arguments, **keywords)
