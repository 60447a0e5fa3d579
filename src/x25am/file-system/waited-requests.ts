import type { Request } from './request';

/** One open's waited requests, whichever queues they are in. A `Set` would add a tenth to the cost of each. */
export class WaitedRequests {
  #oldest: Request | undefined;
  #newest: Request | undefined;

  get oldest(): Request | undefined {
    return this.#oldest;
  }

  add(request: Request): void {
    request.older = this.#newest;
    if (this.#newest) this.#newest.newer = request;
    else this.#oldest = request;
    this.#newest = request;
  }

  delete(request: Request): void {
    const { older, newer } = request;
    if (older) older.newer = newer;
    else this.#oldest = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
    request.older = undefined;
    request.newer = undefined;
  }
}
