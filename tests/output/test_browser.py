"""The page in a real browser, which opens only the files that these tests write."""

import json
import os
import shutil

import networkx as nx
import pytest

import gpusim

pytestmark = pytest.mark.filterwarnings("ignore::gpusim.GpusimWarning")
MARKUP = [
    "</script><script>document.title='lost'</script>",
    "\"><img src=x onerror=document.title='lost'>",
    "</title></svg>{{ 7 * 7 }} &amp;",
    "服务器",
]
HOSTS = [*MARKUP, "pc-2", "pc-10"]
SWITCHES = (
    *("--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"),
    *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"),
)


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    try:
        from selenium import webdriver
    except ImportError:
        driver = None
    if not (chromium and driver):
        give_up = pytest.fail if os.environ.get("GPUSIM_REQUIRE_BROWSER") else pytest.skip
        give_up("needs chromium, chromedriver and selenium")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    for switch in SWITCHES:
        options.add_argument(switch)
    # Given the driver's path, selenium does not go looking for one to download.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


@pytest.fixture(scope="module")
def made(browser, core, tmp_path_factory):
    out = tmp_path_factory.mktemp("page") / "report.html"
    nodes = {"value": dict(zip(HOSTS, (1, 2, 3, 9, 10, 1000), strict=True))}
    options = {"to": HOSTS[0], "replicas": 16, "budget": 2, "top": 4, "seed": 1}
    return gpusim.report(nx.path_graph(HOSTS), nodes=nodes, out=out, **options), out


def resize(browser, width):
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def visit(browser, path):
    """What it then asked for, but for itself and what it holds."""
    browser.get_log("performance")
    resize(browser, 1200)
    browser.get(path.as_uri())
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    asked = {x["params"]["request"]["url"] for x in events if x["method"].endswith("WillBeSent")}
    assert path.as_uri() in asked
    return [url for url in asked - {path.as_uri()} if not url.startswith("data:")]


@pytest.fixture
def page(browser, made):
    assert visit(browser, made[1]) == []
    yield browser
    assert browser.get_log("browser") == []


def every(page, selector):
    return page.find_elements("css selector", selector)


def column(page, table, place):
    return [cell.text for cell in every(page, f"{table} td:nth-child({place})")]


def test_a_request_or_an_error_would_be_noticed(browser, tmp_path):
    (path := tmp_path / "faulty.html").write_text('<img src="absent.png"><script>oops()</script>')
    assert visit(browser, path) == [(tmp_path / "absent.png").as_uri()]
    assert any("oops" in entry["message"] for entry in browser.get_log("browser"))


def test_labels_stay_text_and_the_charts_load(page):
    assert sorted(column(page, "#hosts", 1)) == sorted(HOSTS)
    assert MARKUP[0] in every(page, "h1")[0].text
    assert (page.title, len(every(page, "script"))) == ("Compromise risk: graph", 1)
    assert [image.get_property("naturalWidth") > 0 for image in every(page, "img")] == [True] * 4


def test_hover_gives_a_hosts_name_and_figures(page, made):
    from selenium.webdriver import ActionChains

    (tip,) = every(page, ".tip")
    assert not tip.is_displayed()
    for node, label in enumerate(made[0].graph.labels):
        (host,) = every(page, f'.host[data-node="{node}"]')
        page.execute_script("arguments[0].scrollIntoView({block: 'center'})", host)
        ActionChains(page, duration=0).move_to_element(host).perform()
        assert tip.text.splitlines()[0] == label
        assert f"Compromised {made[0].probabilities[node]:.0%} of the time" in tip.text
        assert len(every(page, ".link.near")) == 1 + (label not in (HOSTS[0], HOSTS[-1]))
    ActionChains(page, duration=0).move_to_element(every(page, "#map h2")[0]).perform()
    assert not tip.is_displayed()


def test_tables_sort_by_number_and_by_name_and_can_be_searched(page):
    name, _, value, patching, _ = every(page, "#hosts th button")
    value.click()
    assert column(page, "#hosts", 3) == ["1,000", "10", "9", "3", "2", "1"]
    value.click()
    assert column(page, "#hosts", 1) == HOSTS
    for _ in range(2):
        patching.click()
        assert [bool(cell) for cell in column(page, "#hosts", 4)] == [True] * 4 + [False] * 2
    every(page, "#hosts input")[0].send_keys("PC-")
    name.click()
    assert column(page, "#hosts", 1) == ["pc-2", "pc-10"]
    assert every(page, "#hosts output")[0].text == "2 of 6 rows"
    every(page, "#links input")[0].send_keys("onerror")
    assert len(column(page, "#links", 1)) == 2


def test_the_page_fits_a_phone_and_prints_without_its_controls(page):
    resize(page, 360)
    assert page.execute_script("return document.documentElement.scrollWidth") <= 360
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    shown = [every(page, each)[0].is_displayed() for each in ("input", ".map", "#hosts td")]
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert shown == [False, True, True]


def test_views_share_a_notebooks_page(browser, made, tmp_path):
    views = (each._repr_html_() for each in (made[0].explanation, made[0].hardening))
    (path := tmp_path / "notebook.html").write_text(
        f"<meta charset=utf-8>{''.join(views)}", "utf-8"
    )
    assert visit(browser, path) == []
    assert len(every(browser, ".tip")) == 1
    assert len(every(browser, "th button")) == len(every(browser, "th")) > 0
    assert browser.get_log("browser") == []
