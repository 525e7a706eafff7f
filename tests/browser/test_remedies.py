from playwright.sync_api import expect

from tests.reference.connections import fork


def test_a_remedy_is_drawn_while_hovered_and_tried_with_one_click(dashboard, server):
    dashboard.open(f"#v=3&network={server.upload(fork())}&pipe=PA1").study("remedies")
    card = dashboard[".proposals > li"].filter(has_text="Connection").first
    expect(card).to_contain_text("100 m of pipe, 2 valves")
    expect(card).to_contain_text("less")
    before = dashboard.settle().pixels()
    card.hover()
    assert dashboard.settle().pixels() != before
    card.get_by_role("button", name="Try it").click()
    view = dashboard.view()
    assert (view["changes"], view["tab"]) == ("pipe N1 A2 B2 100mm", "what-if")


def test_a_connection_is_selected_struck_out_and_restored(dashboard, server):
    dashboard.open(f"#v=3&network={server.upload(fork())}").study("connections")
    expect(dashboard[".proposals"]).to_contain_text("Brings 4 pipes into a loop.")
    dashboard.press("1. A2 to B2")
    expect(dashboard["#study-detail"]).to_contain_text("PA1, PA2, PB1, PB2")
    dashboard.press("Strike out")
    expect(dashboard["#no-connections"]).to_contain_text("No two other junctions")
    assert dashboard.view()["struck_out"] == "A2/B2"
    dashboard.press("Restore")
    expect(dashboard[".proposals > li"]).to_have_count(1)
