"""What the fuzzers have found, which each reader must now take or refuse cleanly."""

import gzip
from pathlib import Path

import pytest

from gateway.config.extensions import bundles
from tests.hostile import readers

FINDINGS = sorted((Path(__file__).parent / "findings").iterdir())


@pytest.mark.parametrize("finding", FINDINGS, ids=lambda path: path.name)
def test_finding_no_longer_breaks_its_reader(finding):
    getattr(readers, finding.name.partition("-")[0])(finding.read_bytes())


def test_fuzzers_start_from_inputs_that_get_past_the_first_check():
    tar, packed = readers.READERS[readers.bundle]

    assert len(bundles.unpack(gzip.compress(tar), readers.LIMITS)) == 2
    assert bundles.unpack(packed, readers.LIMITS) == {"a": b"1"}
    for seed in readers.READERS[readers.manifest]:
        assert readers.manifest(seed).extensions.packages
