"""The table of file names that the gateway is held to is Chromium's own."""

from tests.backends.test_outside import DISPOSITIONS, file_with


def test_chromium_gives_the_same_names(browser, backend):
    page, names = browser.new_page(), {}
    for number, header in enumerate(DISPOSITIONS):
        backend.answer = file_with(header)
        with page.expect_download() as download:
            page.evaluate("url => { location = url }", f"{backend.url}/{number}")
        names[header] = download.value.suggested_filename
    page.close()

    assert names == DISPOSITIONS
