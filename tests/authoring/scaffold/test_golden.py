"""What the scaffold writes for each spec in `cases/`."""

from tests.support.files import compile_files
from tests.support.golden import check_golden, golden_cases
from tests.support.specs import scaffolded


@golden_cases(__file__)
def test_spec_scaffolds_to_its_expected_output(request, case):
    result = scaffolded(case)

    notes = [f"# {what}: {why}\n" for what, why in result.skipped.items()]
    notes += [f"# {note}\n" for note in result.notes]
    files = [
        f"--- # {path}\n{text.decode()}"
        for path, text in result.files.items()
        if case.name not in path
    ]
    check_golden(request, case, "".join(notes + files))
    assert [d.message for d in compile_files(result.files).diagnostics] == []
