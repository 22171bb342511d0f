// The page's address holds the shown job and those laid over it, so that a comparison can be linked to.

export function address() {
  const fields = new URLSearchParams(location.hash.slice(1));
  return { job: fields.get("job"), over: [...new Set(fields.getAll("over"))].filter((id) => id !== fields.get("job")) };
}

export const fragment = ({ job, over }) => `#${new URLSearchParams([["job", job], ...over.filter((id) => id !== job).map((id) => ["over", id])])}`;

export function go(changes) {
  location.hash = fragment({ ...address(), ...changes });
}
