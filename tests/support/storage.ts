/** A `StorageAdapter` that counts its writes and can be made to fail. */
export class Storage {
  writes = 0;
  /** Methods that throw for now. */
  failing = [];

  constructor(items = {}) {
    this.items = { ...items };
  }

  getItem(key) {
    this.#check("getItem");
    return this.items[key] ?? null;
  }

  setItem(key, text) {
    this.#check("setItem");
    this.writes++;
    this.items[key] = text;
  }

  removeItem(key) {
    this.#check("removeItem");
    delete this.items[key];
  }

  #check(method) {
    if (this.failing.includes(method)) throw new DOMException("No room", "QuotaExceededError");
  }
}
