from tests.support.process import Gateway, body

INSTALL = "/api/admin/workspaces/acme-corp/extensions"
SHIPPING = {"extensionKey": "shipping", "version": "1.0.0", "settings": {"api_key": "k"}}
LABELS = "/api/workspaces/acme-corp/capabilities/shipping.labels"


def test_shipping_works_after_the_demo_restarts(tmp_path, database):
    with Gateway(tmp_path, "demo", GATEWAY_DATABASE_URL=database.url) as demo:
        body(demo.admin.post(INSTALL, SHIPPING), 201)

    with Gateway(tmp_path, "demo", GATEWAY_DATABASE_URL=database.url) as demo:
        assert body(demo.user("admin").post(LABELS)) == {"orders": []}
    assert (tmp_path / ".gateway/demo-shipping.json").stat().st_mode & 0o077 == 0


def test_second_demo_in_one_directory_shares_nothing_and_each_says_little(tmp_path):
    with Gateway(tmp_path, "demo") as first, Gateway(tmp_path, "demo") as second:
        for demo in (first, second):
            body(demo.admin.post(INSTALL, SHIPPING), 201)
            lines = (demo.log_path.read_text() + demo.output_path.read_text()).splitlines()
            assert (len(lines) < 10, demo.url in lines[-1]) == (True, True), lines
        first.stop()

        assert body(second.user("admin").post(LABELS)) == {"orders": []}
