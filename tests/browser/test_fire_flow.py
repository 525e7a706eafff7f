"""Fire flow in the page, from a hydrant file to a printed page and a shutdown."""

import re

from playwright.sync_api import expect

from tests.core.studies.test_hydrants import MODEL, ON_PAPER

HYDRANTS = "id,street,x,y\nHW,High Street,700,3\nHN,Low Lane,700,-62\nHS,Spur End,1000,3\n"


def test_a_hydrant_falls_short_gets_its_page_and_a_resizing(dashboard, server, browser, tmp_path):
    (tmp_path / "hydrants.csv").write_text(HYDRANTS)
    page = dashboard.open(f"#v=3&network={server.upload(MODEL)}").study("fire-flow")
    with page.page.expect_file_chooser() as chooser:
        page["[data-action=attach][data-argument=hydrants]"].click()
    chooser.value.set_files(tmp_path / "hydrants.csv")
    expect(page["#sentence"]).to_contain_text("The weakest of 3 hydrants is HS")

    page.settle().requests.clear()
    page.drag("required-slider", 0.9, seconds=0.3)
    expect(page["#sentence"]).to_contain_text("3 of 3 hydrants fall short")
    assert 0.04 < ON_PAPER["HS"] < 0.055 < ON_PAPER["HN"]
    expect(page.type("required", 55)["#sentence"]).to_contain_text("1 of 3 hydrants falls short of 55 L/s")
    assert not [url for url in page.requests if "/study/" in url]

    page["#study-body .ag-row[row-index='0']"].click()
    expect(page["#fire-verdict"]).to_contain_text(f"Hydrant HS can give {1000 * ON_PAPER['HS']:.3g} L/s")
    expect(page["#fire-detail tbody tr"].first).to_contain_text("spur")
    page.download("Print this page").save_as(tmp_path / "enquiry.html")
    with browser.new_page() as printed:
        printed.goto((tmp_path / "enquiry.html").as_uri())
        expect(printed.locator(".enquiry")).to_contain_text(re.compile("HS, Spur End.*Renew spur", re.S))
        assert len(re.findall(rb"/Type /Page\b", printed.pdf(format="Letter"))) == 1

    page.tab("shutdown").type("pipe", "wide")
    expect(page["#fire-service"]).to_contain_text("1 hydrant is out, and 1 falls short. Out: HW. Short: HN.")

    page.study("fire-flow")["#study-body .ag-row[row-index='0']"].click()
    page["#try-resizing"].click()
    expect(page["#change-list input[type=text]"]).to_have_value(re.compile("resize spur"))
    expect(page.tab("fire-flow")["#sentence"]).to_contain_text("None of 3 hydrants falls short")
    page.press("×1.5")
    assert page.view()["changes"].endswith("\npeak 1.5")
