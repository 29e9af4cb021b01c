// Colours code. One set of rules serves every language on the page well enough.

const TOKEN = /\/\/.*|(?<=^|\s)[#;] .*|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)'|[\p{L}\p{N}_.@$]+|\s+|[^]/gu;
const KEYWORD = /^(fn|extern|let|const|var|if|ifFalse|else|while|for|in|break|continue|goto|return|trap|call|param|br|jmp|ret|brif|jump|digraph|subgraph)$/;
const TYPE = /^((int|float|bool|char)\d*|ptr|[if](8|16|32|64)(x\d+)?)$/;

/** @type {(text: string) => string[]} Its words, signs and runs of spaces. */
const tokens = (text) => text.match(TOKEN) ?? [];

/**
 * @param {string[]} line
 * @param {number} position
 * @returns {string} The class of that token, if it has one.
 */
function colourOf(line, position) {
  const token = line[position];
  if (/^(\/\/|[#;] )/.test(token)) return "comment";
  if (position === 0 && /^\S+$/.test(token) && !/^(fn|\d+)$/.test(token) && line.at(-1) === ":") return "label";
  if (/^(goto|else)$/.test(line[position - 2] ?? "") && !/^(if|\{|\()$/.test(token)) return "label";
  if (/^\.L\d+$/.test(token)) return "label";
  if (KEYWORD.test(token)) return "keyword";
  if (TYPE.test(token)) return "type";
  return /^(\d|["'].|true$|false$)/.test(token) ? "constant" : "";
}

/**
 * @param {string} text
 * @param {Set<number>} marked The positions of the tokens that a pass has changed.
 * @returns {(Node | string)[]}
 */
function coloured(text, marked = new Set()) {
  return tokens(text).map((token, position, line) => {
    const colour = colourOf(line, position);
    if (marked.has(position) && token.trim()) return element("mark", { class: colour }, [token]);
    return colour ? element("span", { class: colour }, [token]) : token;
  });
}
