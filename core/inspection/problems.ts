import type { Committer } from "../durable/commit/committer.ts";
import {
  type ActorChange,
  type ActorStore,
  ownerOfData,
  type StoredActor,
} from "../durable/commit/store.ts";
import { joinNextBatch } from "../durable/commit/write.ts";
import { Findings, mayMatter, type Rows } from "./findings.ts";
import { marking, PROBLEMS } from "./problem_rows.ts";
import type { Problem, ProblemGroup } from "./shapes.ts";

/** What the index needs of its host. */
export interface ProblemHost {
  readonly committer: Committer;
  isInMemory(actor: string): boolean;
  isWorkflow(actor: string): boolean;
  /** The committed text of the actor's mark. */
  markOf(actor: string): Promise<string | undefined>;
}

/**
 * Keeps the index of actors with problems. A mark changes in the commit of the rows that it follows
 * from. What has changed behind its back, as under a release without it, is put right when the actor
 * is next loaded or looked at.
 */
export class Problems {
  readonly #store: ActorStore;
  readonly #host: ProblemHost;
  /** Of the actors in memory, and those in the commit under way. */
  readonly #findings = new Map<string, Findings>();
  /** By actor, what the next commit is to take in besides rows. */
  #notes = new Map<string, Map<string, Problem | undefined>>();

  constructor(store: ActorStore, host: ProblemHost) {
    this.#store = store;
    this.#host = host;
  }

  async read(actor: string): Promise<StoredActor> {
    const stored = await this.#store.read(actor);
    const isWanted = () => this.#host.isInMemory(actor) && !this.#findings.has(actor);
    const findings = isWanted() && await this.#find(actor, stored.rows);
    if (findings && isWanted()) {
      this.#findings.set(actor, findings);
      if (findings.textFor(actor) !== findings.mark) this.#noteAll(actor, []);
    }
    return stored;
  }

  /** The problems of an actor with these rows. Resolves once the index agrees. */
  async check(actor: string, { rows }: StoredActor): Promise<ProblemGroup[]> {
    const known = this.#findings.get(actor);
    const findings = known ?? await this.#find(actor, rows);
    if (!known && findings.textFor(actor) !== findings.mark) await this.#noteAll(actor, []);
    return findings.groups;
  }

  /** Sets or ends a problem that no row shows. Resolves once that has been tried. */
  note(actor: string, about: string, problem?: Problem): Promise<unknown> | undefined {
    const isNews = problem || this.#findings.get(actor)?.has(about) ||
      this.#notes.get(actor)?.get(about);
    return isNews ? this.#noteAll(actor, [[about, problem]]) : undefined;
  }

  left(actor: string): void {
    if (!this.#notes.has(actor)) this.#findings.delete(actor);
  }

  commit(epoch: number, changes: readonly ActorChange[]): Promise<boolean> {
    const matters = this.#notes.size || changes.some((change) => this.#matters(change));
    return matters ? this.#commitWithMarks(epoch, changes) : this.#store.commit(epoch, changes);
  }

  #matters({ actor, rows }: ActorChange): boolean {
    const owner = ownerOfData(actor);
    return owner ? this.#host.isWorkflow(owner) : actor === PROBLEMS || mayMatter(rows);
  }

  async #commitWithMarks(epoch: number, given: readonly ActorChange[]): Promise<boolean> {
    const changes = given.filter(({ actor }) => actor !== PROBLEMS);
    const notes = this.#notes;
    if (notes.size) this.#notes = new Map();
    const [seen, changed] = [new Map<string, Findings>(), new Set<string>(notes.keys())];
    let committed = false;
    try {
      for (const { actor: id, rows } of changes.filter((change) => this.#matters(change))) {
        const owner = ownerOfData(id);
        const actor = owner ?? id;
        const findings = seen.get(actor) ?? this.#findings.get(actor) ?? await this.#load(actor);
        seen.set(actor, findings);
        if (owner ? findings.followSteps(rows) : findings.follow(rows)) changed.add(actor);
      }
      for (const [actor, all] of notes) {
        const findings = seen.get(actor) ?? this.#findings.get(actor) ?? await this.#load(actor);
        seen.set(actor, findings);
        // Any client can name an actor that cannot be made, and must not fill the index so.
        for (const [about, problem] of all) {
          findings.set(about, findings.exists ? problem : undefined);
        }
      }
      const marks = [...changed].flatMap((actor) => {
        const findings = seen.get(actor)!;
        const text = findings.textFor(actor);
        return text === findings.mark ? [] : [[actor, findings.mark = text] as const];
      });
      if (marks.length) changes.push(marking(marks));
      return committed = !changes.length || await this.#store.commit(epoch, changes);
    } finally {
      for (const [actor, findings] of seen) {
        // It may have left and come back meanwhile, with what was stored before.
        if (committed && this.#host.isInMemory(actor)) this.#findings.set(actor, findings);
        else this.#findings.delete(actor);
      }
    }
  }

  async #find(actor: string, rows: Rows): Promise<Findings> {
    return new Findings(rows, await this.#host.markOf(actor), this.#host.isWorkflow(actor));
  }

  /** Commits come one at a time, so within one this is exact. */
  async #load(actor: string): Promise<Findings> {
    const findings = await this.#find(actor, (await this.#store.read(actor)).rows);
    this.#findings.set(actor, findings);
    return findings;
  }

  #noteAll(actor: string, notes: [string, Problem | undefined][]): Promise<unknown> {
    this.#notes.set(actor, new Map([...this.#notes.get(actor) ?? [], ...notes]));
    return joinNextBatch(this.#host.committer, () => ({ change: marking([]) }));
  }
}
