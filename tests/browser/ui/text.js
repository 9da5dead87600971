export function text(value) {
  return String(JSON.stringify(value));
}

export function askText(loading, data, error) {
  return text([loading, data, error?.errcode ?? null]);
}

export function nextTask() {
  return new Promise((resolve) => setTimeout(resolve));
}

export function statusText(value, error) {
  return text([value ?? null, error && error.errcode]);
}
