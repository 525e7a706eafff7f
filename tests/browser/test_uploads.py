"""Who can delete an upload, and what the menu of networks lists."""

import json

from playwright.sync_api import expect

from tests.networks import BASE, path_of


def test_only_the_browser_that_uploaded_is_offered_delete(visit, server):
    owner = visit(server.url).open().load(path_of("base"))
    colleague = visit(server.url).open(owner.page.url.removeprefix(server.url))
    expect(colleague["#network"]).to_have_text("base.inp")
    expect(owner["#delete"]).to_be_visible()
    expect(colleague["#delete"]).to_be_hidden()


def test_the_menu_lists_a_version_1_list_without_what_is_gone(visit, server):
    dashboard = visit(server.url)
    kept, deleted = server.upload(BASE, "kept.inp"), server.upload(BASE, "deleted.inp")
    # The list as format 1 writes it. It must open in every later version.
    stored = f'[["{kept}","kept.inp"],["{"e" * 32}","expired.inp"],["{deleted}","deleted.inp"]]'
    dashboard.context.add_init_script(f"localStorage.setItem('wdnvv.uploads.v1', {json.dumps(stored)})")
    dashboard.open()
    server.ask("delete", network=deleted)
    dashboard["#network"].click()
    expect(dashboard[".dash-dropdown-option"].filter(has_text=".inp")).to_have_text(["kept.inp"])
    dashboard[".dash-dropdown-option"].filter(has_text="kept.inp").click()
    expect(dashboard["#inventory"]).to_contain_text("9 pipes")
