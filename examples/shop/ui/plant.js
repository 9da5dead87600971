function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** Draws a potted plant as a fan of leaves. */
export function drawPlant({ leaves, width, spread, hue }) {
  const fan = Array.from({ length: leaves }, (_, index) => index / (leaves - 1) - 0.5)
    .sort((a, b) => Math.abs(b) - Math.abs(a))
    .map((side, layer) => {
      const length = 86 - Math.abs(side) * 46;
      return shape("path", {
        d: `M0 0C${-width} -30 ${-width * 1.3} ${20 - length} 0 ${-length}C${width * 1.3} ${
          20 - length
        } ${width} -30 0 0`,
        transform: `translate(90 106) rotate(${side * spread})`,
        fill: `hsl(${hue + layer * 2} 42% ${27 + layer / leaves * 24}%)`,
      });
    });
  return shape(
    "svg",
    { viewBox: "0 0 180 150", "aria-hidden": true },
    shape("rect", { width: 180, height: 150, fill: `hsl(${hue} 45% 55% / 0.16)` }),
    ...fan,
    shape("path", { d: "M70 108h40l-5 30H75z", fill: "#c9805a" }),
    shape("rect", { x: 67, y: 102, width: 46, height: 10, rx: 3, fill: "#dc9670" }),
  );
}
