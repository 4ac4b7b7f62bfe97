"""The example page, in headless Chromium, against the simulator."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from selenium import webdriver

from rolandic.core import api
from tests.devices.outputs.websocket_clients import free_port, url, wait_for_server
from tests.waiting import wait_for

pytestmark = pytest.mark.slow

GAME = Path(__file__).resolve().parents[2] / "docs" / "examples" / "game.html"
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --no-proxy-server --window-size=1000,750"
)


@pytest.fixture
def browser(tmp_path):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        is_promised = os.environ.get("CI") and os.name == "posix"
        (pytest.fail if is_promised else pytest.skip)("no chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    own = (
        f"--user-data-dir={tmp_path / 'browser'}",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    )
    for flag in (*FLAGS.split(), *own, *["--no-sandbox"] * is_root):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def test_the_page_gives_its_own_trials_and_the_simulator_catches_stars(browser, tmp_path):
    def text(name):
        return browser.find_element("id", name).text

    def join(address):
        (field := browser.find_element("id", "address")).clear()
        field.send_keys(address + "\n")

    port = free_port()
    browser.get(GAME.as_uri())
    with api.Session("sim:skill=1", seed=1, speed=3) as session, ThreadPoolExecutor() as pool:
        running = pool.submit(session.run, "free", model="prior", outputs=f"ws:{port}")
        try:
            wait_for_server(port)
            join(url(port, "not-the-token-of-this-run"))
            wait_for(lambda: "Not connected" in text("status"))
            join(url(port))
            wait_for(lambda: " of " in text("score") and int(text("score").split()[2]) >= 8, 120)
            wait_for(lambda: "Imagine" in text("status"))
            browser.save_screenshot(tmp_path / "game.png")
        finally:
            session.close()
        summary = running.result()
    wait_for(lambda: "Not connected" in text("status"))
    outcomes = [trial.program_outcome for trial in summary.trials]
    assert {trial.target for trial in summary.trials} == {"left", "right"}
    assert 0 <= int(text("score").split()[0]) - outcomes.count("caught") <= 1
    assert outcomes.count("caught") >= 3 and any(trial.adapted for trial in summary.trials)
    assert api.replay(summary.recording, verify=True).verified
