/**
 * One round of FC. The template is typed under the line: `D` deletes the character above it, `Itext` inserts before
 * it, and `Rtext`, or any other text, overwrites. `//` ends a text, so that another edit can follow.
 */
export function fixLine(line: string, template: string): string {
  const cells = Array.from(line.padEnd(template.length));
  const inserted: string[] = [];
  for (const { 0: edit, index } of template.matchAll(/\/\/|[dD]|\S.*?(?=\/\/|$)/g)) {
    const operation = edit.charAt(0).toUpperCase();
    if (edit === '//') continue;
    if (operation === 'D') cells[index] = '';
    else if (operation === 'I') inserted[index] = edit.slice(1);
    else overwrite(cells, index, operation === 'R' ? edit.slice(1) : edit);
  }
  return cells
    .map((cell, index) => (inserted[index] ?? '') + cell)
    .join('')
    .trimEnd();
}

function overwrite(cells: string[], at: number, text: string): void {
  const characters = Array.from(text);
  cells.splice(at, characters.length, ...characters);
}
