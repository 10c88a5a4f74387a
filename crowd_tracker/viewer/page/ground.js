// The map's lowest layers: the picture of the site, the densities, and which ground is seen.

// Flat centimetres about an origin, as [x, y] pairs in metres.
function unpack(flat, [x, y] = [0, 0]) {
  return Array.from({ length: (flat?.length ?? 0) / 2 }, (_, index) =>
    [x + flat[2 * index] / 100, y + flat[2 * index + 1] / 100]);
}

// Whether a zone of the plan holds a place: a ray from there crosses its rings an odd number of times.
function zoneHolds({ rings }, { x, y }) {
  const crosses = ([x1, y1], [x2, y2]) => y1 > y !== y2 > y && x < x1 + ((y - y1) * (x2 - x1)) / (y2 - y1);
  return rings.flatMap((ring) => unpack(ring).filter((corner, at, all) => crosses(corner, all.at(at - 1)))).length % 2 === 1;
}

// Zones are measured once a second, and must not be called normal over a crush that is newer.
function zonesWithSpots({ zones, spots }, plan) {
  const dangers = spots.filter(({ level, age }) => level === "danger" && age <= CURRENT_VIEW);
  return zones.map((zone, index) => {
    const own = plan.zones[index];
    const spot = own && zone.level !== "danger" && dangers.find((one) => one.density >= own.danger && zoneHolds(own, one));
    return spot ? { ...zone, level: "danger", peak_density: spot.density, peak_x: spot.x, peak_y: spot.y, degrees: spot.degrees, peak_in_view: true } : zone;
  });
}

const sitePicture = Object.assign(new Image(), { onload: () => dispatchEvent(new Event("resize")) });

// `place` holds the top left corner, and the metres of one pixel to the right and of one down.
function drawPicture({ pen, pixel, scale }, place) {
  if (!place || !sitePicture.naturalWidth) return;
  const [corner, right, down] = place;
  pen.save();
  pen.transform(scale * right[0], -scale * right[1], scale * down[0], -scale * down[1], ...pixel(corner));
  pen.globalAlpha = 0.6; // Its own colours must not pass for densities.
  pen.filter = "saturate(.6)";
  pen.drawImage(sitePicture, 0, 0);
  pen.restore();
}

// Stripes over all the map, but for the ground that `rubOut` paints.
const shade = document.createElement("canvas");
function drawShade(view, ground, ink, rubOut) {
  const { pen } = blank(shade, view.width, view.height);
  pen.fillStyle = stripes(pen, ground, ink);
  pen.fillRect(0, 0, view.width, view.height);
  Object.assign(pen, { globalCompositeOperation: "destination-out", fillStyle: "#000" });
  rubOut({ ...view, pen });
  view.pen.drawImage(shade, 0, 0, view.width, view.height);
}

function drawGround(view, frame, current) {
  const inView = current ? frame.in_view : [];
  const rubOutViews = ({ pen, pixel }) => inView.forEach((corners) => {
    pen.beginPath();
    trace(pen, unpack(corners).map(pixel), true);
    pen.fill();
  });
  drawPicture(view, view.plan.picture);
  if (frame.heat) drawHeat(view, frame.heat);
  // A table of positions does not say what was in view, and is taken to hold everybody.
  if (inView.includes(null)) return;
  drawShade(view, "rgb(255 255 255 / .3)", "rgb(70 85 100 / .5)", rubOutViews);
  drawShade(view, "rgb(160 171 183 / .55)", "rgb(160 171 183 / .55)", (layer) => {
    rubOutViews(layer);
    if (frame.heat) drawCells(layer, frame.heat);
  });
}
