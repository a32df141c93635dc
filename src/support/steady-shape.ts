/**
 * Express swaps the prototypes of `req` and `res`, after which V8 gives each one a hidden class of its own, and every
 * property access misses the inline caches. Deleting a property turns the object into a dictionary, whose class all
 * requests share. That saves more time than the cache itself takes.
 */
export function steadyShape<T extends object>(target: T, property: keyof T): void {
  if (!Object.hasOwn(target, property)) return;
  const value = target[property];
  delete target[property];
  target[property] = value;
}
