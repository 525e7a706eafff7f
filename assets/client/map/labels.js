// Labels for the top pipes and the selection, placed clear of each other and, if possible, of the sources.
import { mainTitle } from "../mains.js";
import { state } from "../store.js";
import { crowding } from "./crowding.js";
import { badgeBoxes } from "./overlay.js";
import { middle, nodeAt } from "./projection.js";
import { circle, colours, font, linkKindName, sourceNodes } from "./symbols.js";

const overlaps = (a, b) => a.x < b.x + b.width + 3 && b.x < a.x + a.width + 3 && a.y < b.y + b.height + 3 && b.y < a.y + a.height + 3;
const around = ([x, y], reach) => ({ x: x - reach, y: y - reach, width: 2 * reach, height: 2 * reach });
const shorten = (id) => (id.length > 31 ? `${id.slice(0, 18)}…${id.slice(-12)}` : id);

function freePlace(x, y, width, height, scene, taken) {
  let [best, least] = [null, Infinity];
  for (const distance of [26, 44, 66, 92, 124]) {
    for (const [across, down] of [[1, -1], [-1, -1], [1, 1], [-1, 1], [1, -0.3], [-1, -0.3], [1, 0.3], [-1, 0.3]]) {
      const box = { x: x + across * distance - (across < 0) * width, y: y + down * distance - height / 2, width, height };
      const inside = box.x > 0 && box.y > 0 && box.x + width < scene.width && box.y + height < scene.height;
      const cost = inside && !taken.some((other) => overlaps(box, other)) ? crowding(scene, box) + distance / 200 : Infinity;
      if (cost < least) [best, least] = [box, cost];
    }
  }
  return best;
}

export function drawLabels(pen, scene, size, selected) {
  const { frame, network } = state;
  const label = (isNode, index, tag, main) => ({
    at: isNode ? nodeAt(scene, index) : middle(scene, index),
    id: shorten(main) || `${isNode ? "node" : linkKindName(network.linkKind[index]).toLowerCase()} ${shorten((isNode ? network.nodeIds : network.linkIds)[index])}`,
    tag,
    chosen: main ? frame.whole.includes(index) : index === (isNode ? selected.node : selected.pipe),
  });
  const labels = frame.marks.slice(0, scene.width * scene.height < 2e5 * size ** 2 ? 4 : undefined).map((mark) => label(frame.onNodes, ...mark));
  if (!labels.some(({ chosen }) => chosen) && Math.max(selected.pipe, selected.node) >= 0) {
    labels.unshift(label(selected.node >= 0, Math.max(selected.pipe, selected.node), "", frame.onMains && network.mainOf[selected.pipe] >= 0 ? mainTitle(selected.pipe) : ""));
  }
  const inSight = labels.filter(({ at: [x, y], chosen }) => (chosen || frame.closed === null) && x >= 0 && y >= 0 && x <= scene.width && y <= scene.height);
  const taken = inSight.map(({ at }) => around(at, 14));
  taken.push(...badgeBoxes());
  taken.push({ x: scene.width - 50, y: 0, width: 50, height: 104 }); // the zoom buttons
  taken.push({ x: 0, y: scene.height - 18 * size, width: scene.width, height: 18 * size }); // the scale bar and the tiles' credit
  const sources = sourceNodes().map((node) => around(nodeAt(scene, node), 5 * size));

  const placed = inSight.map(({ at: [x, y], id, tag, chosen }) => {
    pen.font = font(11.5 * size, 700);
    const indent = tag ? pen.measureText(tag).width + 10 * size : 0;
    pen.font = font(11.5 * size);
    const clearOf = (boxes) => freePlace(x, y, indent + pen.measureText(id).width + 10 * size, 18 * size, scene, boxes);
    const box = clearOf([...taken, ...sources]) ?? clearOf(taken);
    pen.strokeStyle = chosen ? colours().selected : colours().ink;
    pen.lineWidth = chosen ? 2 : 1;
    pen.beginPath();
    const radius = (chosen ? 8 : 6) * size;
    circle(pen, x, y, radius);
    if (box) {
      const [u, v] = [box.x + (box.x < x) * box.width, box.y + box.height / 2];
      const share = radius / Math.hypot(u - x, v - y);
      taken.push(box);
      pen.moveTo(x + share * (u - x), y + share * (v - y));
      pen.lineTo(u, v);
    }
    pen.stroke();
    return { box, id, tag, indent, chosen };
  });
  for (const { box, id, tag, indent, chosen } of placed.filter(({ box }) => box)) {
    pen.fillStyle = colours().paper;
    pen.strokeStyle = chosen ? colours().selected : colours().muted;
    pen.lineWidth = chosen ? 2 : 1;
    pen.beginPath();
    pen.roundRect(box.x, box.y, box.width, box.height, 4);
    pen.fill();
    pen.stroke();
    pen.fillStyle = colours().ink;
    pen.beginPath();
    pen.roundRect(box.x, box.y, indent, box.height, [4, 0, 0, 4]);
    pen.fill();
    pen.fillStyle = colours().paper;
    pen.font = font(11.5 * size, 700);
    pen.fillText(tag, box.x + 5 * size, box.y + 13 * size);
    pen.fillStyle = colours().ink;
    pen.font = font(11.5 * size);
    pen.fillText(id, box.x + 5 * size + indent, box.y + 13 * size);
  }
}
