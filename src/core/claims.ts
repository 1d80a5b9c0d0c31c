/**
 * The claim that `name` stands for. Dots lead into nested objects (`realm_access.roles`), but a
 * name that exists as written wins, because claims are also named by URLs.
 */
export function claimAt(claims: unknown, name: string): unknown {
  if (!isRecord(claims)) return undefined;
  if (Object.hasOwn(claims, name)) return claims[name];
  for (let dot = name.indexOf('.'); dot !== -1; dot = name.indexOf('.', dot + 1)) {
    const parent = name.slice(0, dot);
    const found = Object.hasOwn(claims, parent)
      ? claimAt(claims[parent], name.slice(dot + 1))
      : undefined;
    if (found !== undefined) return found;
  }
  return undefined;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
