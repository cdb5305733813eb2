/** Recognises an object by its methods, because `instanceof` fails for a class from another package or realm. */
export function hasMethods(value: unknown, ...names: string[]): boolean {
  return names.every((name) => typeof (Object(value) as Record<string, unknown>)[name] === 'function');
}
