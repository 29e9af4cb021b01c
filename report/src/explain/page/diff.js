// Compares the code of any two stages, line by line and then word by word.

/**
 * @typedef {{text: string, line: number, marked: Set<number>}} DiffLine
 * @typedef {{before: ?DiffLine, after: ?DiffLine, isSame: boolean}} DiffRow
 */

/** A larger table would take too long to fill, so the lines in it count as all changed. */
const LARGEST_TABLE = 16e6;

/**
 * @template Item
 * @param {Item[]} old
 * @param {Item[]} now
 * @returns {[number, number][]} The positions of a longest common subsequence in both.
 */
function commonItems(old, now) {
  let start = 0;
  while (start < Math.min(old.length, now.length) && old[start] === now[start]) start++;
  /** @type {[number, number][]} */
  const pairs = Array.from({ length: start }, (_, index) => [index, index]);
  const [rows, columns] = [old.length - start, now.length - start];
  if (rows * columns > LARGEST_TABLE) return pairs;
  // The length of the longest common subsequence of what follows each pair of positions.
  const longest = Array.from({ length: rows + 1 }, () => new Uint16Array(columns + 1));
  for (let row = rows - 1; row >= 0; row--) {
    for (let column = columns - 1; column >= 0; column--) {
      const isEqual = old[start + row] === now[start + column];
      longest[row][column] = isEqual ? longest[row + 1][column + 1] + 1 : Math.max(longest[row + 1][column], longest[row][column + 1]);
    }
  }
  for (let row = 0, column = 0; row < rows && column < columns; ) {
    if (old[start + row] === now[start + column]) pairs.push([start + row++, start + column++]);
    else if (longest[row + 1][column] >= longest[row][column + 1]) row++;
    else column++;
  }
  return pairs;
}

/**
 * Marks the words in which two lines differ, if they have enough in common to be one line, edited.
 * @param {DiffLine} before
 * @param {DiffLine} after
 * @returns {boolean} Whether they do.
 */
function markEdits(before, after) {
  const [old, now] = [before, after].map(({ text }) => tokens(text));
  const common = commonItems(old, now);
  /** @type {(line: string[]) => number} */
  const words = (line) => line.filter((token) => /\w/.test(token)).length;
  if (2 * words(common.map(([position]) => old[position])) < Math.min(words(old), words(now)) + 1) return false;
  [before.marked, after.marked] = [new Set(old.keys()), new Set(now.keys())];
  for (const [inOld, inNow] of common) {
    before.marked.delete(inOld);
    after.marked.delete(inNow);
  }
  return true;
}

/**
 * @param {DiffLine[]} removed
 * @param {DiffLine[]} added
 * @returns {DiffRow[]} The rows for a run of lines that were replaced. An edited line takes one.
 */
function replacement(removed, added) {
  const LOOKAHEAD = 8;
  /** @type {DiffRow[]} */
  const rows = [];
  let next = 0;
  /** @type {(end: number) => void} */
  const addUpTo = (end) => {
    for (; next < end; next++) rows.push({ before: null, after: added[next], isSame: false });
  };
  for (const before of removed) {
    const distance = added.slice(next, next + LOOKAHEAD).findIndex((after) => markEdits(before, after));
    addUpTo(next + distance);
    rows.push({ before, after: distance < 0 ? null : added[next++], isSame: false });
  }
  addUpTo(added.length);
  return rows;
}

/**
 * @param {Stage} earlier
 * @param {Stage} later
 * @returns {DiffRow[]}
 */
function compareStages(earlier, later) {
  const [old, now] = [earlier, later].map(({ lines }) => lines.map(([text, line]) => ({ text: record.texts[text], line, marked: new Set() })));
  const common = commonItems(old.map(({ text }) => text), now.map(({ text }) => text));
  /** @type {DiffRow[][]} */
  const runs = [];
  let [fromOld, fromNow] = [0, 0];
  for (const [inOld, inNow] of common) {
    runs.push(replacement(old.slice(fromOld, inOld), now.slice(fromNow, inNow)), [{ before: old[inOld], after: now[inNow], isSame: true }]);
    [fromOld, fromNow] = [inOld + 1, inNow + 1];
  }
  return [...runs.flat(), ...replacement(old.slice(fromOld), now.slice(fromNow))];
}
