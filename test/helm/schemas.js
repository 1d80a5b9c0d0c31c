/** Custom resources, whose schemas kubernetes-models does not have. */
export const UNVALIDATED = ['HTTPRoute', 'ServiceMonitor'];

/**
 * Throws unless the manifest fits Kubernetes' schema. The validators let unknown fields pass, but
 * they read every field that they know, so one that was never read is unknown.
 */
export async function validate(manifest) {
  const { apiVersion, kind } = manifest;
  const { [kind]: Model } = await import(`kubernetes-models/${apiVersion}/${kind}`);
  const unread = new Set();
  const watched = (value, path) => {
    if (typeof value !== 'object' || value === null) return value;
    const copy = Array.isArray(value) ? [] : {};
    for (const [key, child] of Object.entries(value)) {
      const place = `${path}.${key}`;
      const inner = watched(child, place);
      unread.add(place);
      const get = () => (unread.delete(place), inner);
      Object.defineProperty(copy, key, { enumerable: true, get });
    }
    return copy;
  };
  Model.prototype.validate.call(Object.setPrototypeOf(watched(manifest, kind), Model.prototype));
  if (unread.size > 0) throw new Error(`unknown fields: ${[...unread].join(', ')}`);
}
