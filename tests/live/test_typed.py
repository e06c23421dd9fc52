"""What other people's services answer fits the types that their specs give."""

from tests.support.typed import Contract


def test_rows_and_records_fit_the_document(service, stage):
    stage.load(service.files)
    api = Contract(stage.user("viewer"))
    records, checked = api.operations("record"), 0

    for path in (path for path, required in api.operations("rows").items() if not required):
        rows = api.rows(path) if api.user.get(path).is_success else []
        detail = path.replace(".list/", ".detail/")
        if rows and records.get(detail) == ["id"]:
            checked += api.get(detail, id=str(rows[0]["id"])).is_success
    assert checked
