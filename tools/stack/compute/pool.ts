import type { Instance } from './instance.js';

/** The instances of one function. Requests beyond `limit` wait their turn. */
export class Pool {
  readonly #instances = new Set<Instance>();
  readonly #idle: Instance[] = [];
  readonly #waiting: (() => void)[] = [];
  #busy = 0;
  #closed = false;

  constructor(
    private readonly create: () => Instance,
    private readonly limit: number,
  ) {}

  async use<Result>(work: (instance: Instance) => Promise<Result>): Promise<Result> {
    if (this.#busy < this.limit) this.#busy++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    let instance: Instance | undefined;
    try {
      instance = this.#take();
      return await work(instance);
    } finally {
      if (instance) this.#idle.push(instance);
      const next = this.#waiting.shift();
      if (next) next();
      else this.#busy--;
    }
  }

  async kill(): Promise<void> {
    await Promise.all(
      [...this.#instances].map((instance) => instance.end(new Error('The instance was stopped.'))),
    );
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.kill();
  }

  /** The most recently used instance first, so that sequential requests stay warm. */
  #take(): Instance {
    if (this.#closed) throw new Error('The local stack has stopped.');
    for (let instance = this.#idle.pop(); instance; instance = this.#idle.pop()) {
      if (instance.alive) return instance;
      this.#instances.delete(instance);
    }
    const instance = this.create();
    this.#instances.add(instance);
    return instance;
  }
}
