export function startPlanned() {}
