// Two plans on one map: a switch chooses which is drawn, and the table follows.

whenDrawn((view) => {
  const { sweep, sides } = view.plan;
  const scenes = sides.map(({ name, measure, change, absent }, side) => {
    const scene = sceneOfRun(sweep, sweep.scenes[side], measure);
    return [name, { ...scene, sites: { ...scene.sites, change }, candidates: absent }];
  });
  sceneSwitch(view, scenes).addTo(view.map);
  view.onShow((scene) => {
    const side = scenes.findIndex(([, own]) => own.sites === scene.sites);
    document.querySelector(".comparison-table").dataset.shown = side;
  });
  view.show(scenes[1][1]);
});
