// The button that saves the present view as a PNG: the heading, the map, its legend, its scale and the credits.

const PICTURE_DENSITY = 2;
const PICTURE_MARGIN = 16;
const SVG_STYLES = ["fill", "fill-opacity", "stroke", "stroke-width", "stroke-opacity", "stroke-linecap", "stroke-dasharray", "opacity", "paint-order"];

function pictureButton(view, bar) {
  const button = Object.assign(textElement("button", "Save picture", "plan-save"), { type: "button", title: "Save this view as a PNG file" });
  const notice = Object.assign(textElement("p", "", "plan-saved"), { role: "status" });
  button.addEventListener("click", async () => {
    const picture = await pictureOf(view);
    const href = URL.createObjectURL(await new Promise((done) => picture.toBlob(done)));
    Object.assign(document.createElement("a"), { href, download: `${document.title.replace(/[^\p{L}\p{N}]+/gu, " ").trim() || "map"}.png` }).click();
    // A browser lets no page read another server's tiles unless that server agrees.
    if (view.map.hasLayer(view.layers.tiles)) notice.textContent = "The picture has the built-in outlines in place of the online tiles.";
    setTimeout(() => (URL.revokeObjectURL(href), (notice.textContent = "")), 10_000);
  });
  bar.append(button, notice);
}

// A picture of an SVG element knows none of the page's styles, so they are written into it.
async function svgImage(svg) {
  const copy = svg.cloneNode(true);
  const parts = [svg, ...svg.querySelectorAll("*")];
  [copy, ...copy.querySelectorAll("*")].forEach((part, at) => {
    const style = getComputedStyle(parts[at]);
    part.style.cssText = SVG_STYLES.map((name) => `${name}: ${style.getPropertyValue(name)}`).join(";");
  });
  const { width, height } = svg.viewBox.baseVal;
  Object.entries({ width, height }).forEach(([side, length]) => copy.setAttribute(side, length));
  const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}` });
  await image.decode();
  return image;
}

// Each line is a list of pieces: a text, with a font, an ink, and before it an image or a colour.
async function pictureWords(view) {
  const said = (selector) => [...document.querySelectorAll(selector)].map((element) => element.textContent.replace(/\s+/g, " ").trim());
  const words = (text, font = "12px", ink = "--quiet") => text.split(" ").map((word) => ({ text: `${word} `, font, ink }));
  const pairs = (names, values) => said(values).map((value, at) => `${said(names)[at]}: ${value}`);
  const headline = [...pairs(".sweep-controls label", ".sweep-value"), ...pairs(".plan-total dt", ".plan-total dd")];
  const colouring = view.colouring();
  const isDrawn = ({ dataset: { layer } }) => !layer || (view.layers[layer] && view.map.hasLayer(view.layers[layer]));
  const key = [...document.querySelectorAll(".plan-key li")].filter(isDrawn).map(async (entry) => ({
    text: entry.textContent.trim(),
    image: await svgImage(entry.querySelector("svg")),
  }));
  const bands = legendEntries(colouring).map(({ label, share, colour }) => ({ text: `${label} (${share})`, colour, ink: "--ink" }));
  return {
    above: [
      words(document.title, "700 20px", "--ink"),
      words([...headline, ...said(".comparison-lead p:first-child")].join(" · "), "600 14px", "--ink"),
      words([...said(".plan-baseline :checked + span").map((side) => `Shown: ${side}`), ...said(".plan-heading p")].join(" · ")),
    ],
    below: [
      colouring ? [{ text: `${colouring.title}, share of ${view.scene.units.weightWord.toLowerCase()}:  `, font: "700 12px", ink: "--ink" }, ...bands] : [],
      await Promise.all(key),
      words(said(".plan-panel footer p").join(" · ").replaceAll(". ·", " ·"), "10px"),
    ],
  };
}

// Lays the lines out from `top` down, and returns where they end.
function writeLines(context, lines, top, width) {
  let y = top;
  for (const pieces of lines.filter((line) => line.length)) {
    const height = 1.5 * Number((pieces[0].font ?? "12px").match(/(\d+)px/)[1]) + (pieces[0].image ? 2 : 0);
    let x = PICTURE_MARGIN;
    for (const { text, font = "12px", ink = "--quiet", image, colour } of pieces) {
      Object.assign(context, { font: `${font} ${pageStyle("--type")}`, textBaseline: "middle" });
      const lead = image ? 38 : colour ? 17 : 0;
      const length = lead + context.measureText(text).width;
      if (x > PICTURE_MARGIN && x + length > width - PICTURE_MARGIN) [x, y] = [PICTURE_MARGIN, y + height];
      if (image) context.drawImage(image, x, y + height / 2 - 9);
      if (colour) Object.assign(context, { fillStyle: colour }).fillRect(x, y + height / 2 - 7, 12, 12);
      context.fillStyle = pageStyle(ink);
      context.fillText(text, x + lead, y + height / 2, width - PICTURE_MARGIN - x - lead + 4);
      x += length + (lead ? 16 : 0);
    }
    y += height + 3;
  }
  return y;
}

async function pictureOf(view) {
  const { map } = view;
  const { x: width, y: height } = map.getSize();
  const { above, below } = await pictureWords(view);
  const canvas = document.createElement("canvas");
  const context = canvas.getContext("2d");
  const top = Math.ceil(writeLines(context, above, PICTURE_MARGIN, width)) + 8;
  const bottom = writeLines(context, below, top + height + 10, width) + 8;
  Object.assign(canvas, { width: width * PICTURE_DENSITY, height: bottom * PICTURE_DENSITY });
  context.scale(PICTURE_DENSITY, PICTURE_DENSITY);
  Object.assign(context, { fillStyle: "#fff" }).fillRect(0, 0, width, bottom);
  writeLines(context, above, PICTURE_MARGIN, width);
  writeLines(context, below, top + height + 10, width);
  context.translate(0, top);
  context.rect(0, 0, width, height);
  context.clip();
  Object.assign(context, { fillStyle: pageStyle("--sea") }).fillRect(0, 0, width, height);
  await copyMap(context, map);
  return canvas;
}

async function copyMap(context, map) {
  const container = map.getContainer();
  const drawn = ":is(.leaflet-pane > :is(canvas, svg, img[src^='data:']), .leaflet-pane > .plan-supplier)";
  const depth = (element) => Number(getComputedStyle(element.parentElement).zIndex);
  const elements = [...container.querySelectorAll(drawn)].sort((one, other) => depth(one) - depth(other));
  const images = await Promise.all(elements.map((element) => (element.matches("svg") ? svgImage(element) : element)));
  const boxOf = (element) => {
    const [{ x, y, width, height }, frame] = [element.getBoundingClientRect(), container.getBoundingClientRect()];
    return [x - frame.x - container.clientLeft, y - frame.y - container.clientTop, width, height];
  };
  map.eachLayer((layer) => layer instanceof PaintedLayer && layer.repaint({ density: PICTURE_DENSITY }));
  elements.forEach((element, at) => {
    if (element.matches(".plan-supplier")) {
      const { backgroundColor, opacity } = getComputedStyle(element);
      const strokeStyle = element.matches(".is-idle") ? pageStyle("--quiet") : "#fff";
      Object.assign(context, { fillStyle: backgroundColor, strokeStyle, lineWidth: 3, globalAlpha: opacity });
      context.strokeRect(...boxOf(element));
      context.fillRect(...boxOf(element));
      context.globalAlpha = 1;
    } else if (images[at].width) context.drawImage(images[at], ...boxOf(element));
  });
  const scale = container.querySelector(".leaflet-control-scale-line");
  const [x, y, width, height] = boxOf(scale);
  context.beginPath();
  for (const corner of [[x, y + height / 2], [x, y + height], [x + width, y + height], [x + width, y + height / 2]]) context.lineTo(...corner);
  Object.assign(context, { strokeStyle: pageStyle("--ink"), fillStyle: pageStyle("--ink"), lineWidth: 1, font: `11px ${pageStyle("--type")}` }).stroke();
  context.fillText(scale.textContent, x + 4, y + height / 2);
}
