"""A map in a real browser, as a reader sees it."""

import re


class OpenMap:
    def __init__(self, page, path, name, tiles):
        """`tiles` plays the tile server. Without it, any request or console error is a fault."""
        self.page, self.name, self.faults = page, name, []
        page.set_default_timeout(15_000)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.route(re.compile("^https?:"), tiles or (lambda route: route.abort()))
        if tiles is None:
            page.on("request", lambda sent: sent.url == path.as_uri() or self.faults.append(sent.url))
            page.on("console", lambda said: said.type == "error" and self.faults.append(said.text))
        page.goto(path.as_uri())

    def run(self, script):
        return self.page.evaluate(f"() => {{ const map = {self.name}; {script} }}")

    def spot(self, lon, lat):
        """Where a place is in the window."""
        return self.run(f"""
            const box = map.getContainer().getBoundingClientRect();
            const point = map.latLngToContainerPoint([{lat}, {lon}]);
            return [box.left + point.x, box.top + point.y];
        """)

    def paint_at(self, layer, lon, lat, reach=2):
        """The most opaque colour that a layer has near a place, as red, green, blue, alpha."""
        x, y = self.spot(lon, lat)
        values = self.run(f"""
            const canvas = map.getPane("{layer}").querySelector("canvas");
            const box = canvas.getBoundingClientRect();
            const corner = [{x - reach} - box.left, {y - reach} - box.top];
            const side = {2 * reach + 1};
            return [...canvas.getContext("2d").getImageData(...corner, side, side).data];
        """)
        return max((values[at : at + 4] for at in range(0, len(values), 4)), key=lambda colour: colour[3])

    def painted(self, layer, lon, lat, reach=2):
        return self.paint_at(layer, lon, lat, reach)[3] > 0

    def tooltip_at(self, lon, lat):
        """The heading of the tooltip there, and its facts."""
        self.page.mouse.move(0, 0)
        self.page.wait_for_selector(".plan-tooltip", state="detached")
        self.page.mouse.move(*self.spot(lon, lat))
        heading = self.page.text_content(".plan-tooltip bdi")
        return heading, dict(zip(self.texts(".plan-tooltip dt"), self.texts(".plan-tooltip dd"), strict=True))

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def switch(self, layer):
        self.page.hover(".leaflet-control-layers")
        self.page.get_by_label(layer, exact=True).click()
