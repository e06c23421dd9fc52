"""`make corpus`: the scaffold of each published spec, checked, tested and used under `--mock`."""

import pytest

from tests.support.crawl import crawl
from tests.support.dev import Dev
from tests.support.files import write
from tests.support.process import run_cli
from tests.support.specs import PUBLISHED, published_scaffold

each_spec = pytest.mark.parametrize("name", PUBLISHED)


@pytest.fixture(scope="module")
def mocked(tmp_path_factory):
    config = write(tmp_path_factory.mktemp("mocked"), published_scaffold(PUBLISHED[0])[0].files)
    with Dev(config, "--mock") as gateway:
        yield gateway


def any_value(_, field):
    return field["options"][0]["value"] if field.get("options") else "1"


@each_spec
def test_every_page_shows_data_under_mock(mocked, name):
    result, compilation = published_scaffold(name)
    mocked.load(result.files)

    visits = crawl(mocked.persona("editor"), any_value)
    seen_by_viewer = crawl(mocked.persona("viewer"), any_value)

    assert visits.keys() == compilation.snapshot.pages.keys()
    assert {id: found for id, v in visits.items() if (found := v.failures or v.blanks)} == {}
    assert {id: v.failures for id, v in seen_by_viewer.items() if v.failures} == {}


@each_spec
def test_only_the_spec_is_warned_of_and_the_first_scenarios_pass(name, tmp_path):
    write(tmp_path, published_scaffold(name)[0].files)

    checked, tested = run_cli("validate", tmp_path), run_cli("test", tmp_path, seconds=900)

    assert (checked.returncode, "--> definitions/" in checked.stdout) == (0, False)
    assert tested.returncode == 0, tested.stdout
