// A layer painted in one go. Tens of thousands of Leaflet shapes would take seconds to make and to move.

// Painted beyond each edge, as a share of the window, so that a drag does not show a blank at once.
const OVERSCAN = 0.25;

const pageStyle = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

// Where things in world units fall on a surface whose corner is at the given pixel.
class View {
  constructor(map, corner, size) {
    this.scale = map.options.crs.scale(map.getZoom());
    this.corner = corner;
    this.size = size;
  }

  x(x) {
    return x * this.scale - this.corner.x;
  }

  y(y) {
    return y * this.scale - this.corner.y;
  }

  shows(x, y, margin) {
    return x > -margin && y > -margin && x < this.size.x + margin && y < this.size.y + margin;
  }

  // Whether a line's ends are so close that the dot on it hides it.
  isSpeck(path) {
    return (Math.abs(path[0] - path[path.length - 2]) + Math.abs(path[1] - path[path.length - 1])) * this.scale < 2.5;
  }

  trace(context, path, turn = 0) {
    context.moveTo(this.x(path[0] + turn), this.y(path[1]));
    for (let at = 2; at < path.length; at += 2) context.lineTo(this.x(path[at] + turn), this.y(path[at + 1]));
  }
}

const PaintedLayer = L.Layer.extend({
  // paint(context, view) is called whenever the map comes to rest. Panes stack by their zIndex.
  initialize(name, zIndex, paint) {
    Object.assign(this, { name, zIndex, paint });
  },

  onAdd(map) {
    const pane = map.getPane(this.name) ?? map.createPane(this.name);
    pane.style.zIndex = this.zIndex;
    this.canvas = L.DomUtil.create("canvas", "plan-canvas leaflet-zoom-animated", pane);
    this.repaint();
  },

  onRemove() {
    this.canvas.remove();
  },

  getEvents() {
    return {
      moveend: this.repaint,
      zoom: () => this.stretch(this._map.getCenter(), this._map.getZoom()),
      zoomanim: (event) => this.stretch(event.center, event.zoom),
    };
  },

  repaint({ density = document.body.classList.contains("is-printing") ? 2 : Math.min(window.devicePixelRatio, 2) } = {}) {
    const map = this._map;
    if (!map) return;
    const margin = map.getSize().multiplyBy(OVERSCAN).round();
    const size = map.getSize().add(margin.multiplyBy(2));
    const position = map.containerPointToLayerPoint(margin.multiplyBy(-1)).round();
    this.painted = { corner: position.add(map.getPixelOrigin()), zoom: map.getZoom() };
    Object.assign(this.canvas, { width: size.x * density, height: size.y * density });
    Object.assign(this.canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    L.DomUtil.setPosition(this.canvas, position);
    const context = this.canvas.getContext("2d");
    context.scale(density, density);
    context.lineJoin = "round";
    this.paint(context, new View(map, this.painted.corner, size));
  },

  // While a zoom is under way, the last painting stands in.
  stretch(centre, zoom) {
    const map = this._map;
    const scale = map.getZoomScale(zoom, this.painted.zoom);
    const middle = map.containerPointToLayerPoint(map.getSize().divideBy(2));
    const position = this.painted.corner.multiplyBy(scale).subtract(map.project(centre, zoom)).add(middle);
    L.DomUtil.setTransform(this.canvas, position, scale);
  },
});
