"""A real server, and a visitor who uses it through Chromium."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlencode, urlsplit
from urllib.request import ProxyHandler, build_opener

from playwright.sync_api import expect

PATIENCE = 60  # seconds; only a failing test waits this long
expect.set_options(timeout=1000 * PATIENCE)

_SCRIPT = Path(__file__).with_name("visiting.js").read_text(encoding="utf-8")
_BROWSERS = ("chromium", "chromium-browser", "google-chrome")


def chromium_path(playwright):
    """RUINLAB_CHROMIUM, or a Chromium on the PATH, or the one that Playwright installs."""
    installed = filter(None, map(shutil.which, _BROWSERS))
    return os.environ.get("RUINLAB_CHROMIUM") or next(
        installed, playwright.chromium.executable_path
    )


def launch_chromium(playwright):
    path = chromium_path(playwright)
    return playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


def eventually(condition, seconds=PATIENCE, pause=time.sleep):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        pause(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def answers(url):
    try:
        build_opener(ProxyHandler({})).open(url, timeout=PATIENCE).close()
    except OSError:
        return False
    return True


def _labelled(label):
    # A field's accessible name is its label, then the sentence that describes it.
    return re.compile("^" + re.escape(label).replace("/", r"\/") + "($| [^a-z])")


class Server:
    """`ruinlab serve` on a free port, with its `store` and its `data` folder inside `folder`."""

    def __init__(self, folder, workers=2):
        self.store, self.data = Path(folder, "store"), Path(folder, "data")
        self._log = Path(folder, "server.log")
        self._workers = workers

    def __enter__(self):
        self.data.mkdir(parents=True, exist_ok=True)
        port = free_port()
        self.url = f"http://127.0.0.1:{port}/"
        command = [sys.executable, "-c", "from ruinlab.cli import main; main()", "serve"]
        options = {"port": port, "store": self.store, "data": self.data, "workers": self._workers}
        settings = {k: v for k, v in os.environ.items() if not k.startswith("RUINLAB_")}
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*command, *(f"--{name}={value}" for name, value in options.items())],
                stdout=log,
                stderr=subprocess.STDOUT,
                env=settings,
            )
        try:
            eventually(self._answers, 2 * PATIENCE)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            self.process.kill()

    def log(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def _answers(self):
        assert self.process.poll() is None, self.log()
        return answers(self.url + "health")


class Visit:
    """One window. `page` is Playwright's; `where` is a CSS selector around a Bokeh plot."""

    def __init__(self, browser, url, size=(1600, 1000)):
        self.url, self.problems = url, []
        self._context = browser.new_context(viewport={"width": size[0], "height": size[1]})
        self._context.set_default_timeout(1000 * PATIENCE)
        self._context.add_init_script(_SCRIPT)
        self.page = self._context.new_page()
        self.page.on("pageerror", lambda error: self.problems.append(f"script: {error}"))
        self.page.on("console", self._logged)
        self.page.on("request", self._requested)

    def open(self, link=None, **address):
        """Goes to a whole `link`, or to the dashboard with these keys in its address."""
        self.page.goto(link or f"{self.url}?{urlencode(address)}")
        self.page.get_by_role("tab", name="Surface", exact=True).first.wait_for()
        self.page.locator("#loader").wait_for(state="hidden")
        return self

    def close(self):
        self._context.close()

    def go(self, tab):
        self.page.get_by_role("tab", name=tab, exact=True).first.click()

    def settle(self, page):
        """Waits until this page is drawn, with no work under way."""
        self.page.locator(f".page-{page.lower()}").wait_for()
        for _ in range(2):
            self.page.wait_for_timeout(500)
            expect(self.page.locator("progress").locator("visible=true")).to_have_count(0)

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).first.click()

    def field(self, label):
        return self.page.get_by_role("textbox", name=_labelled(label)).first

    def type(self, label, text):
        self.field(label).fill(str(text))
        self.field(label).press("Enter")

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=_labelled(label)).first.click()
        self.page.get_by_role("listbox").get_by_text(option, exact=True).click()

    def upload(self, label, path):
        self.page.get_by_role("button", name=label, exact=True).first.set_input_files(path)

    def download(self, label):
        """Presses the button, and gives the file's name and content."""
        with self.page.expect_download() as started:
            self.press(label)
        return started.value.suggested_filename, Path(started.value.path()).read_bytes()

    def sees(self, text):
        """Waits for this text, or pattern, to be visible."""
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible()

    def text(self, where):
        """The words inside, shadow trees included."""
        return self.page.locator(where).first.evaluate("element => visiting.text(element)")

    def until(self, condition):
        return eventually(condition, pause=lambda s: self.page.wait_for_timeout(1000 * s))

    def layers(self, where):
        """Each drawn layer of the plots there: its `glyph`, its legend `label`, its `data`."""
        read = "elements => elements.flatMap(visiting.layers)"
        return self.until(lambda: self.page.locator(where).evaluate_all(read))

    def pixel(self, where, x, y):
        """The place in the window of a point in the plot's own coordinates."""
        plot = self.page.locator(where).first
        plot.hover(trial=True)  # waits until it is in view, still, and covered by nothing
        find = "(element, point) => visiting.pixel(element, ...point)"
        return self.until(lambda: plot.evaluate(find, [x, y]))

    def tap(self, where, x, y):
        self.page.mouse.click(*self.pixel(where, x, y))

    def drag(self, where, start, end, pause=0):
        first, last = self.pixel(where, *start), self.pixel(where, *end)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        self.page.wait_for_timeout(1000 * pause)
        self.page.mouse.move(*last, steps=4)
        self.page.mouse.up()

    def _logged(self, message):
        if message.type == "error":
            self.problems.append(f"console: {message.text}")

    def _requested(self, request):
        target = urlsplit(request.url)
        if target.scheme.startswith("http") and target.netloc != urlsplit(self.url).netloc:
            self.problems.append(f"request beyond the server: {request.url}")
