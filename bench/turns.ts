/** Lets one process at a time have the machine, in the order in which they ask for it. */
export class Turns {
  #last: Promise<void> = Promise.resolve();

  /** Waits for a turn, and gives the function that ends it. */
  take(): Promise<() => void> {
    const previous = this.#last;
    return new Promise((begin) => {
      this.#last = new Promise((end) => void previous.then(() => begin(end)));
    });
  }
}
