// The switch between two networks, such as today's and the plan, and the keyboard's way through the layer switch.

// Each of the two sides is a name, and what `view.show` is given. The second is shown at the start.
function sceneSwitch(view, sides) {
  const group = Object.assign(L.DomUtil.create("div", "plan-baseline"), { role: "radiogroup", ariaLabel: "Sites shown" });
  const [first, second] = sides.map(([name, changes]) => {
    const input = Object.assign(document.createElement("input"), { type: "radio", name: `baseline-${L.stamp(view.map)}` });
    input.addEventListener("change", () => view.show(changes));
    L.DomUtil.create("label", "", group).append(input, textElement("span", name));
    return input;
  });
  second.checked = true;
  view.onShow((scene) => ((scene.sites === sides[0][1].sites ? first : second).checked = true));
  L.DomEvent.disableClickPropagation(group);
  return Object.assign(L.control({ position: "topright" }), { onAdd: () => group });
}

// Leaflet hides the button as the list opens, which loses the focus, and gives no key to close it.
const addLayerSwitch = L.Control.Layers.prototype.onAdd;
L.Control.Layers.include({
  onAdd(map) {
    const container = addLayerSwitch.call(this, map);
    if (!this.options.collapsed) return container;
    const button = container.querySelector(".leaflet-control-layers-toggle");
    container.addEventListener("keydown", (event) => {
      if (event.target === button && ["Enter", " "].includes(event.key)) {
        event.preventDefault();
        this.expand();
        container.querySelector("input")?.focus();
      } else if (event.key === "Escape") {
        this.collapse();
        button.focus();
      }
    });
    container.addEventListener("focusout", ({ relatedTarget }) => {
      if (relatedTarget && !relatedTarget.contains(container) && !container.contains(relatedTarget)) this.collapse();
    });
    return container;
  },
});
