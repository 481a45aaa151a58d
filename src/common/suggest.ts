function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const replace = (previous[j - 1] ?? 0) + (a[i - 1] === b[j - 1] ? 0 : 1);
      row.push(Math.min(replace, (previous[j] ?? 0) + 1, (row[j - 1] ?? 0) + 1));
    }
    previous = row;
  }
  return previous[b.length] ?? 0;
}

/** The choice that `typed` is most likely a slip for, if any is close. */
export function closest(typed: string, choices: readonly string[]): string | undefined {
  const word = typed.slice(0, 100).toLowerCase();
  const [best] = choices
    .map((choice) => ({ choice, distance: editDistance(word, choice.slice(0, 100).toLowerCase()) }))
    .sort((a, b) => a.distance - b.distance);
  return best && best.distance <= Math.max(2, Math.floor(word.length / 3)) ? best.choice : undefined;
}

/** The likely fix for a name that is not among `choices`. */
export function suggestion(typed: string, choices: readonly string[]): string {
  const guess = closest(typed, choices);
  if (guess !== undefined) return `Did you mean ${JSON.stringify(guess)}?`;
  if (choices.length === 0) return "There are none to choose from.";
  return `Choose from: ${choices.slice(0, 30).join(", ")}${choices.length > 30 ? ", …" : ""}.`;
}
