export function byId(id) {
  return document.getElementById(id);
}

/** Makes an element. Strings among the children become text, never markup. */
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Keeps an element's text in step with a topic. */
export function showTopic(ref, topic, id, format = String) {
  ref.subscribe(topic, (_, value) => byId(id).textContent = format(value));
}
