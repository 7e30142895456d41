// The bar under the map: what demand is coloured by, and the legend. A colouring is described in colourings.py.

// While colours tell how demand is served, those of the sites would be mistaken for them.
const NEUTRAL_SITE = "#46566a";
const NEUTRAL_LINK = "#8793a0";

const siteColour = ({ sites }, choice, site, neutral = NEUTRAL_LINK) => (choice.colouring ? neutral : sites.colour[site]);

// Undefined for a mark that has none, such as one with no site.
function markColour({ sites, demand }, { colouring }, mark) {
  return colouring ? colouring.colours[colouring.classes.charCodeAt(mark) - 65] : sites.colour[demand.site[mark]];
}

function colouringBar(view, bar) {
  const group = Object.assign(L.DomUtil.create("div", "plan-colouring", bar), { role: "radiogroup", ariaLabel: "Colour demand by" });
  const legend = Object.assign(L.DomUtil.create("ul", "plan-legend", bar), { ariaLive: "polite" });
  const inputs = ["site", "distance", "change"].map((kind) => {
    const input = Object.assign(document.createElement("input"), { type: "radio", name: `colouring-${L.stamp(view.map)}`, value: kind });
    input.addEventListener("change", () => view.colourBy(kind));
    L.DomUtil.create("label", "", group).append(input, textElement("span", ""));
    return input;
  });
  return (kind, colouring) => {
    const { colourings = {}, word, units } = view.scene;
    const names = { site: "By site", distance: `By ${word}`, change: "Against today" };
    for (const input of inputs) {
      input.nextSibling.textContent = names[input.value];
      input.parentElement.hidden = input.value !== "site" && !colourings[input.value];
      input.checked = input.value === (colouring ? kind : "site");
    }
    group.hidden = !Object.keys(colourings).length;
    document.body.classList.toggle("is-recoloured", Boolean(colouring));
    legend.ariaLabel = colouring?.title ?? null;
    legend.replaceChildren(...legendEntries(colouring).map(({ label, share, colour }) => {
      const entry = textElement("li", "");
      entry.style.setProperty("--colour", colour);
      entry.append(textElement("bdi", label), " ", textElement("b", share));
      return entry;
    }));
    if (colouring) legend.append(textElement("li", `of the ${units.weightWord.toLowerCase()}`, "plan-of"));
    view.map.invalidateSize({ animate: false });
  };
}

function legendEntries(colouring) {
  const entries = colouring?.labels.map((label, at) => ({ label, share: colouring.shares[at], colour: colouring.colours[at] })) ?? [];
  return colouring?.unserved ? [...entries, { label: "Not served", share: colouring.unserved, colour: pageStyle("--ink") }] : entries;
}
