import type { ServerResponse } from 'node:http';
import { onClose } from '../support/connection.js';
import type { CaptureBudget } from './capture-budget.js';
import type { Entry } from './entry.js';

/** A smaller body goes into the socket's own buffer, or is no more than any handler would leave waiting. */
const SMALLEST_TRACKED = 65_536;

/** A slow client keeps a body in memory after its entry has gone. From then on it counts as a capture. */
export class Deliveries {
  readonly #budget: CaptureBudget;
  readonly #byBody = new Map<Buffer, { clients: number; charged: number }>();

  constructor(budget: CaptureBudget) {
    this.#budget = budget;
  }

  isWorthTracking(body: Buffer): boolean {
    return body.length >= SMALLEST_TRACKED;
  }

  /** Until `response` closes. */
  track(entry: Entry, isStored: boolean, response: ServerResponse): void {
    const { body } = entry;
    const delivery = this.#byBody.get(body) ?? { clients: 0, charged: 0 };
    if (delivery.clients++ === 0) {
      this.#byBody.set(body, delivery);
      this.noteStored(entry, isStored);
    }
    let isOver = false;
    onClose(response, () => {
      if (isOver) return;
      isOver = true;
      if (--delivery.clients !== 0) return;
      this.#budget.held -= delivery.charged;
      this.#byBody.delete(body);
    });
  }

  noteStored({ body, bytes }: Entry, isStored: boolean): void {
    const delivery = this.#byBody.size > 0 ? this.#byBody.get(body) : undefined;
    if (!delivery) return;
    const charged = isStored ? 0 : bytes;
    this.#budget.held += charged - delivery.charged;
    delivery.charged = charged;
  }
}
