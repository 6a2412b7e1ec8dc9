"""Use a report in the browser as a person would, and read back what it shows."""

import json

import numpy as np
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.ui import WebDriverWait

import jusd
from benchmarks import browser as browsers


class Reader:
    def __init__(self, browser, folder):
        self.browser, self.folder, self.path = browser, folder, folder / "cell.html"

    def open(self, results=None):
        if results is not None:
            jusd.report(results, self.path)
        browsers.visit(self.browser, self.path)

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
        return self.browser.execute_script(script, selector)

    def column(self, name):
        script = "return document.querySelector(arguments[0]).parentNode.cellIndex"
        position = self.browser.execute_script(script, f"th [name={name}]")
        return self.texts(f"#table td:nth-child({position + 1})")

    def click(self, selector):
        self.find(selector).click()
        browsers.settle(self.browser)

    def act(self, build):
        build(ActionChains(self.browser, duration=0)).perform()
        browsers.settle(self.browser)

    def press(self, *keys, shift=False):
        if shift:
            self.act(lambda do: do.key_down(Keys.SHIFT).send_keys(*keys).key_up(Keys.SHIFT))
        else:
            self.act(lambda do: do.send_keys(*keys))

    def scroll(self, pixels, offset=0):
        origin = ScrollOrigin.from_element(self.find("#trace-surface"), offset)
        self.act(lambda do: do.scroll_from_origin(origin, 0, pixels))

    def drag(self, selector, start, stop):
        """Both are in pixels from the element's middle."""
        at = self.find(selector)
        self.act(
            lambda do: (
                do.move_to_element_with_offset(at, start, 0)
                .click_and_hold()
                .move_by_offset(stop - start, 0)
                .release()
            )
        )

    @property
    def span(self):
        script = "const { start, end } = upper.figure.x_range; return [start, end]"
        return tuple(self.browser.execute_script(script))

    def drawn(self, name, plot="#upper"):
        """A layer's x, y and the tops of its strokes."""
        script = (
            "const { renderers } = arguments[0].figure;"
            "const layer = renderers.find((each) => each.name === arguments[1]);"
            "const { x, y, top } = layer.data_source.data;"
            "return JSON.stringify([x, y, top].map((each) => [...each]))"
        )
        text = self.browser.execute_script(script, self.find(plot), name)
        return np.array(json.loads(text), float)

    def label(self, plot, side):
        script = (
            "const label = arguments[0].figure[arguments[1]][0].axis_label;"
            "return [label.type, label.text]"
        )
        kind, text = self.browser.execute_script(script, self.find(plot), side)
        assert kind == "PlainText"
        return text

    def click_point(self, x, y):
        script = (
            "scatter.scrollIntoView({ block: 'center' });"
            "const { frame, el } = Bokeh.index.get_one(scatter.figure);"
            "return [frame.x_scale.compute(arguments[0]) - el.clientWidth / 2,"
            "  frame.y_scale.compute(arguments[1]) - el.clientHeight / 2]"
        )
        offsets = [round(each) for each in self.browser.execute_script(script, x, y)]
        self.act(lambda do: do.move_to_element_with_offset(self.find("#scatter"), *offsets).click())

    def wait_for(self, condition):
        WebDriverWait(self.browser, 60, 0.05).until(lambda _: condition())
        browsers.settle(self.browser)

    def show_figures(self):
        self.browser.execute_script("figures.scrollIntoView()")
        self.wait_for(lambda: self.find("#figures .plot").get_property("childElementCount"))

    def download(self, name):
        behaviour = {"behavior": "allow", "downloadPath": str(self.folder)}
        self.browser.execute_cdp_cmd("Browser.setDownloadBehavior", behaviour)
        path = self.folder / name
        path.unlink(missing_ok=True)
        self.click("#download")
        self.wait_for(lambda: path.exists() and path.stat().st_size)
        return path

    def requests(self):
        """All that the page asked for, other than itself and what it holds."""
        logged = [
            json.loads(each["message"])["message"] for each in self.browser.get_log("performance")
        ]
        sent = [each["params"] for each in logged if each["method"] == "Network.requestWillBeSent"]
        own = self.path.resolve().as_uri()
        urls = [each["request"]["url"] for each in sent if each["documentURL"] == own]
        return [url for url in urls if not url.startswith((own, "data:", "blob:"))]
